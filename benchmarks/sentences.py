"""Unit embeddings of 12,000 of WordNet's definitions, by all-MiniLM-L6-v2.

The first call reads Debian's `dict-wn`, downloads the model and takes some minutes. It leaves the
embeddings in CACHE.
"""

import gzip
import re
from pathlib import Path

import numpy as np

WORDNET = Path("/usr/share/dictd/wn.dict.dz")
MODEL = "Xenova/all-MiniLM-L6-v2"  # sentence-transformers' model, as an ONNX graph
CACHE = Path.home() / ".cache/skquant/sentences.npy"
N_SENTENCES = 12_000


def definitions():
    """A seeded sample of the distinct definitions, without their examples and synonyms."""
    text = gzip.decompress(WORDNET.read_bytes()).decode().replace("\n ", " ")
    senses = re.findall(r" \d+: (.+?)(?=;|\[|\n| (?:[a-z]+ )?\d+: )", text)
    distinct = sorted({" ".join(sense.split()) for sense in senses if len(sense.split()) >= 4})
    chosen = np.random.default_rng(0).choice(len(distinct), N_SENTENCES, replace=False)
    return [distinct[index] for index in chosen]


def embed(sentences):
    """The mean over a sentence's tokens, at unit length, as the model's card prescribes."""
    import onnxruntime
    from huggingface_hub import hf_hub_download
    from tokenizers import Tokenizer

    tokenizer = Tokenizer.from_file(hf_hub_download(MODEL, "tokenizer.json"))
    if hasattr(tokenizer, "compile"):  # as tokenizers 1 requires
        tokenizer = tokenizer.compile()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    model = onnxruntime.InferenceSession(hf_hub_download(MODEL, "onnx/model.onnx"), options)
    encodings = [tokenizer.encode(sentence) for sentence in sentences]
    lengths = np.array([sum(encoding.attention_mask) for encoding in encodings])
    sums = np.empty((len(sentences), 384), np.float32)
    for length in np.unique(lengths):  # sentences of one length need no padding
        rows = np.flatnonzero(lengths == length)
        tokens = np.array([encodings[row].ids[:length] for row in rows], np.int64)
        feed = {"attention_mask": np.ones_like(tokens), "token_type_ids": np.zeros_like(tokens)}
        sums[rows] = model.run(None, {"input_ids": tokens, **feed})[0].sum(axis=1)
    return sums / np.linalg.norm(sums, axis=1, keepdims=True)


def sentence_embeddings():
    if not CACHE.exists():
        CACHE.parent.mkdir(parents=True, exist_ok=True)
        np.save(CACHE, embed(definitions()))
    return np.load(CACHE)
