"""Export pipelines to ONNX with skl2onnx, which the extra "onnx" installs."""

from sknormality.onnx._converters import register_converters

__all__ = ["register_converters"]
