"""How far distilgpt2's predictions move when its weights are quantized.

    hf download distilbert/distilgpt2 --local-dir distilgpt2 \
        config.json vocab.json merges.txt model.safetensors
    python benchmarks/language_model.py distilgpt2
"""

from timing import describe_machine  # isort: skip

import json
import shutil
import subprocess
import sys
import tempfile
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from pydoc_data.topics import topics

import gguf
import torch
from bitsandbytes.functional import dequantize_4bit, quantize_4bit
from transformers import AutoModelForCausalLM, AutoTokenizer

FOLDER = Path(sys.argv[1])
N_PASSAGES, N_TOKENS = 16, 128
BLOCKS = "*.c_*.weight"  # the four matrices of each block's attention and perceptron


def command(*words):
    line = [sys.executable, "-m", "skquant", *map(str, words)]
    return subprocess.run(line, check=True, stdout=subprocess.PIPE).stdout


def load(folder):
    return AutoModelForCausalLM.from_pretrained(folder).eval()


def with_skquant(pattern, *mode):
    """Through the command, as a user would. Returns the model, and each matrix's bytes."""
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "model.skqz")
        command("compress", FOLDER / "model.safetensors", archive, "--only", pattern, *mode)
        command("decompress", archive, Path(folder, "model.safetensors"))
        shutil.copy(FOLDER / "config.json", folder)
        arrays = json.loads(command("info", archive, "--json"))["arrays"]
        return load(folder), [arrays[name]["nbytes"] for name in matrices(original, pattern)]


def with_peer(pattern, round_trip):
    model, sizes = load(FOLDER), []
    for name, weights in matrices(model, pattern).items():
        # GPT-2 stores these transposed. The peers' blocks are meant to run along the inputs.
        rows = weights.T if fnmatchcase(name, BLOCKS) else weights
        decoded, size = round_trip(rows.contiguous())
        rows.copy_(decoded)
        sizes.append(size)
    return model, sizes


def nf4(weights):
    codes, state = quantize_4bit(weights, blocksize=64, quant_type="nf4")
    return dequantize_4bit(codes, state), codes.nbytes + state.absmax.nbytes


def q4_0(weights):
    blocks = gguf.quants.quantize(weights.numpy(), kind := gguf.GGMLQuantizationType.Q4_0)
    return torch.from_numpy(gguf.quants.dequantize(blocks, kind)), blocks.nbytes


def matrices(model, pattern):
    found = model.named_parameters()
    return {name: w.data for name, w in found if w.ndim == 2 and fnmatchcase(name, pattern)}


def passages():
    """The openings of the longest topics in Python's own help."""
    tokenizer = AutoTokenizer.from_pretrained(FOLDER)
    texts = sorted(set(topics.values()), key=len)[-N_PASSAGES:]
    openings = (
        " ".join(word for word in text.split() if word.strip("*="))[:1500] for text in texts
    )
    return [torch.tensor([tokenizer(text).input_ids[:N_TOKENS]]) for text in openings]


def log_probabilities(model):
    return (model(tokens).logits[0].log_softmax(dim=-1) for tokens in texts)


def report(label, pattern, method):
    model, sizes = method()
    divergences, agreements = [], []
    for p, q in zip(exact, log_probabilities(model), strict=True):
        divergences.append((p.exp() * (p - q)).sum(dim=-1).mean())
        agreements.append((p.argmax(dim=-1) == q.argmax(dim=-1)).float().mean())
    bits = 8 * sum(sizes) / sum(w.numel() for w in matrices(original, pattern).values())
    spread, mean = torch.std_mean(torch.stack(divergences))
    figures = f"{mean:.3f} ± {spread / N_PASSAGES**0.5:.3f} | {torch.stack(agreements).mean():.0%}"
    print(f"| {len(sizes)} | {label} | {bits:.2f} | {figures} |", flush=True)


torch.set_grad_enabled(False)
describe_machine("torch", "transformers", "bitsandbytes", "gguf")
original, texts = load(FOLDER), passages()
exact = list(log_probabilities(original))
print("| matrices | method | bits a value | divergence, nats | same first choice |")
for pattern, modes in {BLOCKS: ["--max-bits 4.25"], "*": ["--bits 6"]}.items():
    for mode in ["--bits 4", *modes]:
        report(f"`{mode}`", pattern, partial(with_skquant, pattern, *mode.split()))
    for label, peer in {"NF4": nf4, "Q4_0": q4_0}.items():
        report(label, pattern, partial(with_peer, pattern, peer))
