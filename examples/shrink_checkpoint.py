"""Shrink a checkpoint to one file, load it back, and print what each tensor lost.

pip install safetensors huggingface_hub
python examples/shrink_checkpoint.py [model.safetensors] [--max-bits 3]
"""

import argparse
from contextlib import suppress
from pathlib import Path

from safetensors.numpy import load_file

import skquant

with suppress(ImportError):
    import ml_dtypes  # noqa: F401 (gives NumPy a bfloat16)

MODEL = "sentence-transformers/all-MiniLM-L6-v2"


def downloaded_checkpoint():
    try:
        from huggingface_hub import hf_hub_download
    except ImportError:
        parser.error("give a .safetensors file, or pip install huggingface_hub")
    return Path(hf_hub_download(MODEL, "model.safetensors"))


def read_tensors(path):
    if not path.is_file():
        parser.error(f"{path} is not a file")
    try:
        return load_file(path)
    except TypeError as error:
        parser.error(f"{error}: pip install ml_dtypes")


def is_worth_quantizing(tensor):
    """Biases, norms and integer buffers are few, and the model is sensitive to them."""
    return tensor.ndim > 1 and tensor.size >= 4096 and tensor.dtype.kind not in "biu"


parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("checkpoint", nargs="?", type=Path, help=f"by default, downloads {MODEL}")
parser.add_argument("--max-bits", type=float, help="a budget a value, in the place of bits=4")
parser.add_argument("--output", type=Path, default=Path("model.skqz"))
arguments = parser.parse_args()

source = arguments.checkpoint or downloaded_checkpoint()
tensors = read_tensors(source)
if arguments.output.exists() and arguments.output.samefile(source):
    parser.error("the output would replace the checkpoint")
skquant.save_arrays(
    arguments.output,
    {
        name: skquant.quantize(tensor, max_bits=arguments.max_bits, n_jobs=-1)
        if is_worth_quantizing(tensor)
        else tensor
        for name, tensor in tensors.items()
    },
)

with skquant.load_arrays(arguments.output, mmap=True) as archive:
    width = max(map(len, archive), default=0)
    for name, stored in archive.items():
        if isinstance(stored, skquant.QuantizedArray):
            sqnr = skquant.sqnr(tensors[name], stored.dequantize())
            outcome = f"{stored.bits_per_value:.2f} bits, {sqnr:.1f} dB"
        else:
            outcome = "exact"
        print(f"{name:{width}}  {stored.shape!s:14}  {outcome}")

before, after = source.stat().st_size, arguments.output.stat().st_size
print(f"\n{before / 1e6:.2f} MB became {after / 1e6:.2f} MB, in {arguments.output}")
