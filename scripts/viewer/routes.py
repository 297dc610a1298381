"""Every request that the page makes. A record is named by its key, and never by a path."""

import threading
from collections.abc import Callable
from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, FastAPI, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, HTMLResponse, JSONResponse
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from pipeline.batch.browsing.answers import Answer
from pipeline.batch.browsing.archive import Archive
from pipeline.batch.browsing.look import Look, look_at
from pipeline.batch.browsing.reading import Entry
from pipeline.batch.browsing.review_table import DECISION_COLUMNS
from pipeline.errors import InputError, noting_warnings, one_line
from pipeline.files import safe_name
from pipeline.limits import LimitError
from pipeline.processing.preparation import Review

from . import files, overlays, panels
from .guard import Guard
from .traces import Json, Mode, traces_of

_PAGE = Path(__file__).parent / "page"
_SCRIPTS = ("basics", "charts", "list", "traces", "panels", "record", "files", "keys")
_MOST_REFUSALS = 500
_MOST_CURVES = 6
_DRAWING = threading.Lock()  # Matplotlib's settings belong to the whole process.

Finite = Annotated[float, Field(allow_inf_nan=False)]
Numbers = Annotated[list[float], Query(min_length=1, max_length=_MOST_CURVES)]
router = APIRouter()


class Choices(BaseModel):
    """Corners and a window. Where one is None, the settings decide."""

    low_corner_hz: Finite | None = None
    high_corner_hz: Finite | None = None
    window_start_s: Finite | None = None
    window_end_s: Finite | None = None


class Decision(Choices):
    """Only the cells that are named change, so that two tabs never undo each other's work."""

    model_config = ConfigDict(extra="forbid")
    quality: Literal["good", "doubtful", "bad"] | None = None
    review_note: Annotated[str, Field(max_length=1000)] | None = None


class Zoom(BaseModel):
    mode: Mode = "corrected"
    start_s: Finite = 0
    end_s: Finite | None = None


class GivenAnswer(BaseModel):
    names: list[str]
    dt_s: Finite | None = None
    units: str | None = None


def _archive(request: Request) -> Archive:
    return request.app.state.archive


TheArchive = Annotated[Archive, Depends(_archive)]


def _entry(archive: TheArchive, key: str) -> Entry:
    with archive.listing() as listing:
        if key not in listing.entries:
            raise InputError("that record is no longer in the list")
        return listing.entries[key]


TheEntry = Annotated[Entry, Depends(_entry)]


def _look(entry: TheEntry, choices: Annotated[Choices, Depends()], trying: bool = False) -> Look:
    """With the record's saved corners and window, unless the page is `trying` others."""
    return look_at(entry, Review(**choices.model_dump()) if trying else entry.review)


TheLook = Annotated[Look, Depends(_look)]


def _download(data: bytes, name: str) -> Response:
    disposition = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(data, media_type="application/octet-stream", headers=disposition)


@router.get("/")
def page(token: str) -> HTMLResponse:
    """The guard has found the token to be ours, so it is safe to put in."""
    return HTMLResponse((_PAGE / "index.html").read_text("utf-8").replace("TOKEN", token))


@router.get("/page.css")
def style() -> FileResponse:
    return FileResponse(_PAGE / "page.css", media_type="text/css")


@router.get("/page.js")
def script() -> Response:
    parts = [(_PAGE / f"{name}.js").read_text("utf-8") for name in _SCRIPTS]
    return Response("\n".join(['"use strict";', *parts]), media_type="text/javascript")


@router.get("/plotly.js")
def plotting_library() -> FileResponse:
    package = find_spec("plotly")
    if not package or not package.origin:
        raise InputError("the viewer draws with Plotly; pip install plotly")
    path = Path(package.origin).parent / "package_data" / "plotly.min.js"
    kept = {"Cache-Control": "private, max-age=86400"}
    return FileResponse(path, media_type="text/javascript", headers=kept)


@router.get("/api/about")
def about(archive: TheArchive) -> Json:
    return {
        "review": str(archive.review_table.path.resolve()),
        "dropped_folder": str(archive.dropped_folder.resolve()),
        "models": overlays.MODELS,
        "codes": overlays.CODE_EXAMPLES,
    }


@router.get("/api/list")
def changes(archive: TheArchive, since: int = 0, epoch: int = 0) -> JSONResponse:
    """The records that have changed since a version of the list; in a new epoch, all of them."""
    stages = [asdict(stage) for stage in list(archive.stages.values())]
    with archive.listing() as listing:
        if epoch != listing.epoch:
            since = 0
        news: Json = {"version": listing.version, "epoch": listing.epoch, "stages": stages}
        news["records"] = [
            panels.in_the_list(entry.listed) | {"key": key, "version": entry.version}
            for key, entry in listing.entries.items()
            if entry.version > since
        ]
        refused = [refusal for of_file in listing.refused.values() for refusal in of_file]
        news["warnings"] = listing.warnings
    news["refused_count"] = len(refused)
    news["refused"] = [asdict(refusal) for refusal in refused[:_MOST_REFUSALS]]
    news["answered"] = [
        {"source": archive.sources[path].name, **answer._asdict()}
        for path, answer in archive.answers.by_file.items()
        if path in archive.sources
    ]
    return JSONResponse(news)


@router.get("/api/records/{key}")
def record(
    archive: TheArchive, entry: TheEntry, look: TheLook, zoom: Annotated[Zoom, Depends()]
) -> JSONResponse:
    overview = panels.overview(look) | {"decided": decided(archive, entry)}
    return JSONResponse({"overview": overview, "channels": traces_of(look, **zoom.model_dump())})


@router.get("/api/records/{key}/decided")
def decided(archive: TheArchive, entry: TheEntry) -> Json:
    with archive.listing() as listing:
        return panels.cells(listing.values_of(entry), DECISION_COLUMNS)


@router.get("/api/records/{key}/ahead")
def read_ahead(_: TheLook) -> Json:
    """So that the next record is at hand when its turn comes."""
    return {}


@router.patch("/api/records/{key}")
def decide(archive: TheArchive, entry: TheEntry, decision: Decision) -> Json:
    """Save it. The answer holds the cells as they were, which undo it."""
    cells = decision.model_dump(exclude_unset=True)
    for name, cell in cells.items():  # as the table will give them back
        if isinstance(cell, float):
            cells[name] = float(f"{cell:.8g}")
        elif cell:
            cells[name] = " ".join(cell.split()) or None
    with archive.listing() as listing:
        before = panels.cells(listing.values_of(entry), list(cells))
        overruled = listing.decide(entry, cells)
        listed = panels.in_the_list(entry.listed) | {"key": entry.key, "version": entry.version}
    return {"before": before, "record": listed, "overruled": overruled}


@router.get("/api/records/{key}/traces")
def traces(look: TheLook, zoom: Annotated[Zoom, Depends()]) -> JSONResponse:
    return JSONResponse(traces_of(look, **zoom.model_dump()))


@router.get("/api/records/{key}/spectra")
def spectra(look: TheLook, damping: Numbers) -> Json:
    return panels.response_spectra(look, damping)


@router.get("/api/records/{key}/overlay")
def overlay(entry: TheEntry, target: Annotated[str, Query(max_length=300)]) -> Json:
    with noting_warnings() as doubts:
        drawn = overlays.overlay(target.strip(), entry.listed)
    remarks = [doubt.removeprefix(f"{entry.listed['record_id']}: ") for doubt in doubts]
    return drawn | {"remark": ". ".join(remarks)}


@router.get("/api/records/{key}/measures")
def measures(look: TheLook) -> Json:
    return panels.measures(look)


@router.get("/api/records/{key}/pulse")
def pulse(look: TheLook) -> Json:
    return panels.pulse(look)


@router.get("/api/records/{key}/inelastic")
def inelastic(look: TheLook, ductility: Numbers, hardening: float = 0) -> Json:
    return panels.inelastic_spectra(look, ductility, hardening)


@router.get("/api/records/{key}/files")
def corrected_files(
    archive: TheArchive,
    entry: TheEntry,
    look: TheLook,
    form: Literal["csv", "at2", "mseed", "opensees", "csi"],
) -> Response:
    with archive.listing() as listing:
        values = listing.values_of(entry)
    return _download(files.zipped_record(look, values, form), f"{_stem(look)}.zip")


@router.get("/api/records/{key}/picture")
def picture(look: TheLook, form: Literal["png", "svg", "pdf"]) -> Response:
    with _DRAWING:
        return _download(files.picture_of_record(look, form), f"{_stem(look)}.{form}")


def _stem(look: Look) -> str:
    return safe_name(look.corrected.record_id)


@router.get("/api/table")
def table(archive: TheArchive, form: Literal["csv", "xlsx"]) -> Response:
    return _download(files.table_bytes(archive, form), f"spectra.{form}")


@router.get("/api/review")
def review(archive: TheArchive) -> Response:
    if not archive.review_table.path.exists():
        raise InputError("nothing has been decided yet")
    return _download(archive.review_table.path.read_bytes(), "review.csv")


@router.put("/api/dropped")
async def drop(archive: TheArchive, request: Request, name: str) -> Json:
    size = int(request.headers.get("content-length", 0))
    await files.keep_dropped(archive.dropped_folder, name, size, request.stream())
    return {}


@router.post("/api/dropped")
def read_dropped(archive: TheArchive) -> Json:
    if archive.dropped_folder.is_dir():
        archive.read_dropped()
    return {}


@router.post("/api/answers")
def answer(archive: TheArchive, given: GivenAnswer) -> Json:
    if given.dt_s is None and not given.units:
        raise InputError("give a time step, a unit, or both")
    archive.answer(given.names, Answer(given.dt_s, given.units or None))
    return {}


def _refusing(status: int, words: Callable[..., str]) -> Callable[..., Response]:
    return lambda _, error: JSONResponse({"error": words(error)}, status)


def _first_slip(error: RequestValidationError | ValidationError) -> str:
    slip = error.errors()[0]
    return f"{slip['loc'][-1]}: {slip['msg'].lower()}"


def app_for(archive: Archive, guard: Guard) -> FastAPI:
    app = FastAPI(openapi_url=None, docs_url=None, redoc_url=None)
    app.state.archive = archive
    app.include_router(router)
    app.middleware("http")(guard)
    app.add_exception_handler(LimitError, _refusing(413, str))
    app.add_exception_handler(InputError, _refusing(400, str))
    app.add_exception_handler(RequestValidationError, _refusing(400, _first_slip))
    app.add_exception_handler(ValidationError, _refusing(400, _first_slip))
    app.add_exception_handler(Exception, _refusing(500, one_line))
    return app
