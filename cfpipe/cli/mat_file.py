"""Write a compressed MAT v5 file whose text is whole in MATLAB, Octave and SciPy.

`scipy.io.savemat` writes text as UTF-8, of which Octave keeps as many bytes as there are characters. It has no option
for UTF-16, which is what MATLAB writes, so its writer is extended here.
"""

import io
import sys
import zlib
from collections.abc import Mapping
from typing import IO, Any

import numpy as np
from scipy.io.matlab._mio5 import MatFile5Writer, VarWriter5

_CHAR_CLASS, _COMPRESSED, _UTF16, _UTF32 = 4, 15, 17, 18


class _WideTextWriter(VarWriter5):
    def write_char(self, arr: np.ndarray, codec: str = "ascii") -> None:
        text = arr.item() if arr.size == 1 else ""
        if text.isascii():
            super().write_char(arr, codec)
            return
        # One code unit per character, or the readers disagree on the length.
        bits, kind = (16, _UTF16) if ord(max(text)) <= 0xFFFF else (32, _UTF32)
        self.write_header((1, len(text)), _CHAR_CLASS)
        self.write_element(np.frombuffer(text.encode(f"utf-{bits}-{sys.byteorder[0]}e", "replace"), np.uint8), kind)


def write_mat(stream: IO[bytes], variables: Mapping[str, Any]) -> None:
    file = MatFile5Writer(stream, unicode_strings=True, long_field_names=True, oned_as="row")
    file.write_file_header()
    for name, value in variables.items():
        writer = _WideTextWriter(file)
        writer.file_stream = io.BytesIO()
        writer.write_top(value, name.encode(), False)
        packed = zlib.compress(writer.file_stream.getbuffer())
        stream.write(np.array([_COMPRESSED, len(packed)], np.uint32).tobytes())
        stream.write(packed)
