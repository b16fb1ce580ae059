"""The field through time, frame by frame."""

import io
from dataclasses import dataclass

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from femroom.output.plots import style
from femroom.output.plots.builder import FigureBuilder, NotApplicable
from femroom.output.plots.clock import Clock
from femroom.output.plots.kinds import plots_of
from femroom.output.plots.subject import Painter
from femroom.result import Result

FRAME_MILLISECONDS = 150
_LAST_FRAME_MILLISECONDS = 1500
_GIF_DPI = 90
_GIF_COLOURS = 128  # enough for the bands, and for the edges of the lettering
_NEARLY_WHITE = 244  # of 255


@dataclass(frozen=True)
class Animation:
    """`show(index)` draws one of `frames` frames, and returns the artists that changed."""

    frames: int
    show: Painter


def animation_of(builder: FigureBuilder, result: Result) -> Animation:
    if len(result.snapshots) == 1:
        raise NotApplicable("animation: the run kept only one field. Give more transient.times.")
    paint = plots_of(result.case).animation(builder, result)
    clock = Clock.of(result)
    ax = builder.panels[0]
    stamp = ax.annotate(
        "", (1, 0), (0, -21), "axes fraction", "offset points", ha="right", va="top", color=style.INK, weight="bold"
    )

    def show(index: int) -> list[Artist]:
        stamp.set_text(clock.moment(result.snapshots[index].time))
        return [*paint(index), stamp]

    show(0)
    return Animation(len(result.snapshots), show)


def animation_gif(result: Result) -> bytes | None:
    """None where there is no field through time.

    Draws the still parts once, and keeps one palette: matplotlib's own writer takes ten times as long.
    """
    if len(result.snapshots) < 2:
        return None
    builder = FigureBuilder()
    animation = animation_of(builder, result)
    figure = builder.finish()
    figure.set_dpi(_GIF_DPI)
    canvas = FigureCanvasAgg(figure)
    for artist in animation.show(0):
        artist.set_animated(True)
    canvas.draw()  # type: ignore[no-untyped-call]
    background = canvas.copy_from_bbox(figure.bbox)  # type: ignore[no-untyped-call]
    frames: list[Image.Image] = []
    for index in range(animation.frames):
        canvas.restore_region(background)  # type: ignore[no-untyped-call]
        for artist in animation.show(index):
            figure.draw_artist(artist)
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")  # type: ignore[no-untyped-call]
        palette = frames[0] if frames else _palette_of(image)
        frames.append(image.quantize(palette=palette, dither=Image.Dither.NONE))
    durations = [FRAME_MILLISECONDS] * (animation.frames - 1) + [_LAST_FRAME_MILLISECONDS]
    file = io.BytesIO()
    frames[0].save(file, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0, optimize=False)
    return file.getvalue()


def _palette_of(image: Image.Image) -> Image.Image:
    """Pillow matches colours only roughly, so what is nearly white is made white, or the page turns grey."""
    palette = image.quantize(_GIF_COLOURS, Image.Quantize.MAXCOVERAGE)
    colours = np.array(palette.getpalette()).reshape(-1, 3)
    colours[colours.min(axis=1) > _NEARLY_WHITE] = 255
    palette.putpalette(colours.ravel().tolist())
    return palette
