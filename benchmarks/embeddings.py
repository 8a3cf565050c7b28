"""How closely all-MiniLM-L6-v2's sentence embeddings survive the quantizing of its weights."""

from timing import describe_machine  # isort: skip

import io
from functools import partial

import numpy as np
import torch
from bitsandbytes.functional import dequantize_4bit, quantize_4bit
from real_arrays import MODEL
from transformers import AutoModel, AutoTokenizer

import skquant

SENTENCES = """\
The ferry leaves at dawn unless the fog is too thick.
Boats to the island are cancelled in bad weather.
She planted three rows of beans behind the shed.
Tomatoes need more water in the heat of July.
The compiler rejected the loop because of a missing bracket.
Why does my program crash when the list is empty?
Interest rates rose for the third time this year.
A cheaper mortgage is hard to find at the moment.
He fried the onions slowly until they turned brown.
This soup would be better with less salt.
The goalkeeper saved a penalty in the last minute.
Our team lost again, and the coach has resigned.
A comet will be visible low in the west after sunset.
Telescopes work best far from city lights.
Take two tablets after breakfast for a week.
The nurse said that the fever should pass by morning.
Please send the signed contract before Friday.
The meeting has been moved to the small room upstairs.
My neighbour's dog barks at every bicycle.
Kittens sleep for most of the day.
The violins came in a bar too early.
They sang the old song so softly that the hall fell silent.
The bridge was built of stone in the fourteenth century.
Archaeologists found coins and pottery under the market square.
Snow closed the mountain pass for nine days.
It will be dry tomorrow, with a light wind from the north.
How do I reset my password?
I was charged twice and would like a refund.
The court ruled that the evidence had been obtained unlawfully.
Voters queued for hours outside the school.
Every bounded increasing sequence has a limit.
The sum of two odd numbers is even.
The train was so crowded that we stood all the way to the coast.
Change the oil and check the brakes before a long drive.
I could not put the novel down, although its ending disappointed me.
The film is too long, but the acting is superb.
Bees find flowers by colour and by scent.
Coral dies when the sea stays warm for too long.
Thanks!
After the last guests had gone, we stacked the chairs, swept the floor and walked home in the rain.
""".splitlines()


def with_skquant(weights, **mode):
    """Through an archive. Returns the decoded weights and their bytes."""
    file = io.BytesIO()
    skquant.save_arrays(file, {name: skquant.quantize(w, **mode) for name, w in weights.items()})
    stored = dict(skquant.load_arrays(file))
    decoded = {name: torch.from_numpy(q.dequantize()) for name, q in stored.items()}
    return decoded, sum(q.nbytes for q in stored.values())


def with_nf4(weights, nested):
    decoded, size = {}, 0
    for name, w in weights.items():
        codes, state = quantize_4bit(w, blocksize=64, compress_statistics=nested, quant_type="nf4")
        decoded[name] = dequantize_4bit(codes, state)
        size += codes.nbytes + state.absmax.nbytes + (state.state2.absmax.nbytes if nested else 0)
    return decoded, size


METHODS = {
    "`bits=4`": partial(with_skquant, bits=4),
    "`max_bits=4`": partial(with_skquant, max_bits=4),
    "`max_bits=3`": partial(with_skquant, max_bits=3),
    "NF4": partial(with_nf4, nested=False),
    "NF4, double quantization": partial(with_nf4, nested=True),
}


@torch.no_grad()
def embed(state):
    """The mean over a sentence's tokens, at unit length, as the model's card prescribes."""
    model.load_state_dict(state)
    sums = (model(**tokens).last_hidden_state * tokens["attention_mask"][..., None]).sum(dim=1)
    return torch.nn.functional.normalize(sums).double().numpy()


model = AutoModel.from_pretrained(MODEL).eval()
tokens = AutoTokenizer.from_pretrained(MODEL)(SENTENCES, padding=True, return_tensors="pt")
original = {name: tensor.clone() for name, tensor in model.state_dict().items()}
matrices = {name: w for name, w in original.items() if w.ndim > 1 and w.numel() >= 4096}
count = sum(w.numel() for w in matrices.values())
exact, pairs = embed(original), np.triu_indices(len(SENTENCES), 1)

describe_machine("torch", "transformers", "bitsandbytes")
print(f"{len(SENTENCES)} sentences; {len(matrices)} matrices of {count:,} values")
print("| method | bits a value | median SQNR | mean cosine | least cosine | similarity error |")
for label, method in METHODS.items():
    decoded, size = method(matrices)
    sqnr = np.median([skquant.sqnr(w, decoded[name]) for name, w in matrices.items()])
    found = embed(original | decoded)
    cosines = (found * exact).sum(axis=1)
    error = np.sqrt(np.mean((found @ found.T - exact @ exact.T)[pairs] ** 2))
    figures = f"{cosines.mean():.4f} | {cosines.min():.4f} | {error:.4f}"
    print(f"| {label} | {8 * size / count:.2f} | {sqnr:.1f} dB | {figures} |", flush=True)
