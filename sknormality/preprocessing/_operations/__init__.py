"""The arithmetic in which each transform is written once.

`base.py` lists the operations. `arrays.py` carries them out with NumPy, and the other
files write them down as a query or as a formula. `onnx/_graph.py` does so for ONNX.
"""
