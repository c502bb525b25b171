"""The one step that compares what is wanted with what is solved, and sets the workers going.

There are three workers, so that no slow work holds up quick work:

    previews   both theories, roughly, at the newest position of the sliders
    curves     the final curves, one after another, once the previews are there
    pictures   the picture of the spins, and then the previews at every other k, ahead of a drag

A worker only adds to `Solutions`, and then asks for another step. All else here belongs to
whichever thread holds the explorer's lock.
"""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from ..._progress import Report
from ..panel.progress import ProgressBar
from ..panel.worker import Worker
from ..point import Point
from ..settings import CurveKey, Settings, Source
from . import wanted
from .sample import Picture, memory_at, spins_until
from .scene import Scene, Solved
from .solutions import Solutions, Work

_GRACE = 1.0  # seconds that a preview may go on after its slider has moved again
_REST = 0.3  # seconds without a move before slow work begins
_HELD_REST = 0.8  # the same for any final curve, while a slider is still held
_PICTURE_SHARE = 0.2  # the largest share of the time that the picture of the spins gets in a drag
_PICTURE_GAP = 0.25  # the fewest seconds between two updates of that picture in a drag
_THEORIES = (CurveKey(Source.THEORY), CurveKey(Source.NEIGHBOURHOOD))
_DOING = {
    Source.THEORY: "Solving the paper's theory",
    Source.NEIGHBOURHOOD: "Solving the neighbourhood theory",
    Source.EQUILIBRIUM: "Finding equilibrium",
    Source.EXACT: "Summing clusters",
    Source.SIMULATION: "Simulating",
    Source.TAIL: "Measuring the tail",
}


class Attention(NamedTuple):
    """What the reader is doing."""

    seen: bool = False  # a browser shows the panel
    held: bool = False  # a slider is in the reader's hand
    paused: bool = False  # the work has been stopped


class Outcome(NamedTuple):
    scene: Scene | None  # None until the first curves are there
    picture: Solved[Picture] | None  # may lag behind the scene; None leaves the last one on show
    failure: Exception | None


@dataclass(frozen=True)
class _Job:
    """Requests for one worker. It goes on undisturbed if it is given the same ones again."""

    requests: tuple[Work, ...]
    doing: str = field(compare=False)
    solutions: Solutions = field(compare=False)
    bar: ProgressBar = field(compare=False)

    def __call__(self, report: Report) -> None:
        with self.bar.following(self.doing, report) as progress:
            for request in self.requests:
                self.solutions.run(request, progress)


class Scheduler:
    def __init__(self, finished: Callable[[BaseException | None], None], bar: ProgressBar) -> None:
        self.solutions = Solutions()
        self.previews = Worker("previews", finished, _GRACE)
        self.curves = Worker("curves", finished)
        self.pictures = Worker("pictures", finished)
        self._bar = bar
        self._points: list[Point] = []  # where the sliders have been since the point on show
        self._moved_at = 0.0  # by time.monotonic
        self._drag_picture: Picture | None = None  # the one that is being made during a drag
        self._drag_picture_begins = 0.0
        self._last_drag_picture: Picture | None = None

    def step(self, settings: Settings, attention: Attention) -> Outcome:
        """Give each worker the first thing that is missing, and return what is at hand."""
        if settings.point not in self._points[-1:]:
            self._points.append(settings.point)
            self._moved_at = time.monotonic()
        previews = tuple(wanted.previews(settings).values())
        previewed = all(map(self.solutions.tried, previews))
        finals = wanted.finals(settings, self.solutions) if previewed else {}
        missing = [key for key, request in finals.items() if not self.solutions.tried(request)]
        scene = self._scene(settings, final=previewed and not missing)

        if not attention.paused:
            self.previews.assign(None if previewed else self._job(previews, "Solving"))
            if missing:
                job = self._job([finals[missing[0]]], _DOING[missing[0].source])
                rest = _HELD_REST if attention.held else 0 if missing[0] in _THEORIES else _REST
                self.curves.assign(job, self._moved_at + rest)
            else:
                self.curves.assign(None)
            if attention.seen:
                self._assign_picture(settings, scene, attention.held)

        picture = scene.picture if scene else self._solved(Picture(settings.point, reach=0))
        asked: list[Work] = [*previews, *finals.values()]
        if scene and (whole := _whole_picture(scene)):
            asked.append(whole)
        failure = next(filter(None, map(self.solutions.failure, asked)), None)
        return Outcome(scene, picture or self._solved(self._last_drag_picture), failure)

    def keep_only(self, scene: Scene) -> None:
        """Forget the solutions that this scene does not need."""
        shown = [each.request for each in (*scene.solved.values(), scene.picture) if each]
        self.solutions.keep_only([*shown, *wanted.previews(scene.settings).values()])

    def _job(self, requests: Iterable[Work], doing: str) -> _Job:
        return _Job(tuple(requests), doing, self.solutions, self._bar)

    def _solved(self, picture: Picture | None) -> Solved[Picture] | None:
        sample = picture and self.solutions.get(picture)
        return Solved(picture, sample) if picture and sample else None

    def _scene(self, settings: Settings, final: bool) -> Scene | None:
        """All that is at hand at the newest point whose previews are there."""
        for newest in reversed(range(len(self._points))):
            there = settings.at(self._points[newest])
            previews = wanted.previews(there)
            # A newer point must have all its previews. The oldest is on show already, and stays
            # so even if the reader has just turned on a theory that has no preview yet.
            complete = newest == 0 or all(map(self.solutions.tried, previews.values()))
            if complete and self.solutions.get(previews[CurveKey(Source.THEORY)]):
                break
        else:
            return None
        del self._points[:newest]
        solved = {
            key: Solved(request, result)
            for requests in (previews, wanted.finals(there, self.solutions))
            for key, request in requests.items()
            if (result := self.solutions.get(request)) is not None
        }
        picture = self._solved(_whole_picture(Scene(there, solved)))
        return Scene(there, solved, final, picture)

    def _assign_picture(self, settings: Settings, scene: Scene | None, held: bool) -> None:
        if scene and held and settings.values["tab"] == "spins" and scene.picture is None:
            self._follow_drag(scene)
            return
        self._drag_picture = self._last_drag_picture = None
        if scene is None:  # the solvers may be compiling, but the spins' start needs none of them
            self._assign_first([Picture(settings.point, reach=0)], 0.0)
        elif held or scene.preview or scene.point != settings.point:
            self.pictures.assign(None)
        else:
            pictures = [*filter(None, [_whole_picture(scene)]), *wanted.other_degrees(settings)]
            self._assign_first(pictures, self._moved_at + _REST)

    def _assign_first(self, requests: list[Work], not_before: float) -> None:
        for request in requests:
            if not self.solutions.tried(request):
                spins = isinstance(request, Picture) and request.reach
                doing = "Simulating the picture" if spins else "Preparing the sliders"
                self.pictures.assign(self._job([request], doing), not_before)
                return
        self.pictures.assign(None)

    def _follow_drag(self, scene: Scene) -> None:
        """Simulate the spins as far as the time slider, as often as their share of time allows."""
        now, begins = time.monotonic(), self._drag_picture_begins
        if self._drag_picture and self.solutions.tried(self._drag_picture):
            self._last_drag_picture = self._drag_picture
            begins += max((now - begins) / _PICTURE_SHARE, _PICTURE_GAP)
        elif self._drag_picture and now >= begins and self.pictures.busy:
            return  # one is under way, and it would never finish if each move replaced it
        moment = scene.settings.values["moment"]
        picture = spins_until(scene.point, scene.results[Source.THEORY], moment)
        if self.solutions.tried(picture):
            self._drag_picture, self._last_drag_picture = None, picture
            self.pictures.assign(None)
        else:
            self._drag_picture = picture
            self.pictures.assign(self._job([picture], "Simulating the picture"), begins)
        self._drag_picture_begins = max(begins, now)


def _whole_picture(scene: Scene) -> Picture | None:
    """The request for what the chosen tab shows, at every mark."""
    tab = scene.settings.values["tab"]
    if tab == "memory" and not scene.preview:
        return memory_at(scene.point, scene.results[Source.THEORY])
    return Picture(scene.point) if tab == "spins" else None
