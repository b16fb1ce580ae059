"""DXF drawings: what model space shows, by layer, with blocks expanded. The only package that calls ezdxf."""

from femroom.formats.dxf.files import read_dxf
from femroom.formats.dxf.layers import DrawingFile, Layer

__all__ = ["DrawingFile", "Layer", "read_dxf"]
