"""Train a pipeline with a quantizer in it, export it, and predict the same in ONNX Runtime."""

import numpy as np
from onnxruntime import InferenceSession
from skl2onnx import to_onnx
from sklearn.datasets import load_breast_cancer
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline

import skquant.onnx  # registers the estimators with skl2onnx

X, y = load_breast_cancer(return_X_y=True)
X_train, X_test, y_train, y_test = train_test_split(X.astype(np.float32), y, random_state=0)
quantizer = skquant.LloydMaxQuantizer(16)
model = make_pipeline(quantizer, RandomForestClassifier(25, random_state=0)).fit(X_train, y_train)
print(f"SQNR {quantizer.score(X_test):.1f} dB, accuracy {model.score(X_test, y_test):.1%}")


def run_exported(model):
    graph = to_onnx(model, X_train[:1], target_opset=17)
    session = InferenceSession(graph.SerializeToString(), providers=["CPUExecutionProvider"])
    return session.run(None, {"X": X_test})[0]


same = run_exported(model) == model.predict(X_test)
print(f"ONNX Runtime agrees on {same.sum()} of {same.size} predictions")
same = run_exported(quantizer) == quantizer.transform(X_test)
print(f"and on {same.sum()} of {same.size} codes")
