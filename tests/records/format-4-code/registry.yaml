sources: {logistic: {kind: density, run: "logistic.py:Logistic"}}
