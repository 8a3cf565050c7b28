"""The command on .safetensors files."""

import json
from pathlib import Path

import ml_dtypes
import numpy as np
import pytest
import safetensors
from safetensors.numpy import save_file

import skquant

NARROW = [ml_dtypes.bfloat16, ml_dtypes.float8_e4m3fn, ml_dtypes.float8_e5m2]


def tensors(path):
    """As the safetensors library reads them: each one's type, shape and bytes."""
    return dict(safetensors.deserialize(Path(path).read_bytes()))


def test_a_checkpoint_comes_back_with_its_types_and_metadata(run, rng):
    w = rng.standard_normal((64, 96))
    kept = {
        "bias": w.ravel().astype(np.float32),
        "every_bfloat16": np.arange(1 << 16, dtype=np.uint16).view(ml_dtypes.bfloat16),
        "position_ids": np.arange(512)[np.newaxis],
        "mask": np.tri(9, dtype=bool),
        "temperature": np.array(0.7, ml_dtypes.bfloat16),
        "scales": np.exp2(np.round(w)).astype(ml_dtypes.float8_e8m0fnu),
        "empty": np.empty((0, 4), np.float16),
    }
    lossy = {np.dtype(t).name: w.astype(t) for t in [np.float64, np.float16, *NARROW]}
    save_file(kept | lossy, "model.safetensors", metadata={"format": "pt", "é": "\n"})
    run("compress model.safetensors model.skqz")
    run("decompress model.skqz restored.bin")

    before, after = tensors("model.safetensors"), tensors("restored.bin")
    assert {name for name in before if before[name] == after[name]} == set(kept)
    for name in lossy:
        assert after[name] | {"data": None} == before[name] | {"data": None}
        values = np.frombuffer(after[name]["data"], lossy[name].dtype).reshape(w.shape)
        assert skquant.sqnr(lossy[name], values) > 19
    assert safetensors.safe_open("restored.bin", "np").metadata() == {"format": "pt", "é": "\n"}
    listed = run("info model.skqz --json")["arrays"]["bfloat16"]
    assert (listed["dtype"], listed["params"]["bits"]) == ("bfloat16", 4)


@pytest.mark.parametrize("dtype", [np.float16, *NARROW])
@pytest.mark.parametrize(
    ("option", "number"),
    [("max-error", 0.012), ("max-error", 0.3), ("rtol", 0.006), ("rtol", 0.2), ("min-sqnr", 22)],
)
def test_a_target_holds_after_rounding_to_the_original_type(run, row, rng, dtype, option, number):
    w = rng.standard_normal((64, 96)).astype(dtype)
    w[0, :4] = np.array([1, 2, 3, 5], f"u{w.itemsize}").view(dtype)  # subnormal numbers
    save_file({"w": w}, "a.safetensors")
    table = run(f"compress a.safetensors a.skqz --{option} {number}")
    run("decompress a.skqz b.safetensors")
    lost = skquant.compare(w.ravel(), np.frombuffer(tensors("b.safetensors")["w"]["data"], dtype))
    if option == "min-sqnr":
        assert lost.sqnr_about_mean >= number
    else:
        assert (lost.max_relative_error if option == "rtol" else lost.max_error) <= number
    assert (f"{lost.max_error:.4g}" if lost.max_error else "exact") in row(table, "w")


def test_a_loose_tolerance_on_bfloat16_costs_little_more_than_on_float32(run, rng):
    w = rng.standard_normal((128, 128)).astype(ml_dtypes.bfloat16)
    save_file({"narrow": w, "wide": w.astype(np.float32)}, "a.safetensors")
    run("compress a.safetensors a.skqz --max-error 0.2")
    arrays = run("info a.skqz --json")["arrays"]
    assert arrays["narrow"]["bits_per_value"] < arrays["wide"]["bits_per_value"] + 0.25


def test_a_large_tensor_that_is_left_out_keeps_every_bit(run):
    bits = np.tile(np.arange(1 << 16, dtype=np.uint16), (8, 1))
    save_file({"kept": bits.view(ml_dtypes.bfloat16), "w": np.eye(64)}, "a.safetensors")
    run("compress a.safetensors a.skqz --only w")
    run("decompress a.skqz b.safetensors")
    assert tensors("b.safetensors")["kept"] == tensors("a.safetensors")["kept"]
    assert Path("a.skqz").stat().st_size < bits.nbytes / 2


def test_the_outputs_name_chooses_its_kind(run, refusal):
    skquant.save_arrays("plain.skqz", {"w": np.eye(3, dtype=">f4")})
    assert ".npz or .safetensors" in refusal("decompress plain.skqz out")
    run("decompress plain.skqz out.SAFETENSORS")
    assert tensors("out.SAFETENSORS")["w"]["data"] == np.eye(3, dtype="<f4").tobytes()

    skquant.save_arrays("text.skqz", {"t": np.array("a")}, metadata={"a": "b"})
    assert "cannot hold text" in refusal("decompress text.skqz out.safetensors")
    run("decompress text.skqz out.npz", warning="metadata")
    skquant.save_arrays("narrow.skqz", {"w": np.ones(3, ml_dtypes.bfloat16)})
    assert "cannot hold bfloat16" in refusal("decompress narrow.skqz narrow.npz")


def test_a_type_narrower_than_a_byte_is_refused(refusal):
    header = json.dumps({"w": {"dtype": "F4", "shape": [2], "data_offsets": [0, 1]}}).encode()
    Path("a.safetensors").write_bytes(len(header).to_bytes(8, "little") + header + b"\0")
    assert "F4" in refusal("compress a.safetensors a.skqz")
