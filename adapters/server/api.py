"""The routes of twins, runs and trials. docs/http-api.md describes each."""

import re
from typing import Annotated, Any

from fastapi import APIRouter, Query
from fastapi.responses import FileResponse, JSONResponse, Response
from pydantic import Field

from twin.errors import InputError, choices
from twin.parsing.draws import MAX_SEED
from twin.parsing.times import MAX_SECONDS
from twin.parsing.validation import validate
from twin.scenario import Scenario
from twin.schema import Seconds, Strict
from twin.trials.plan import MAX_ARMS, chosen_seeds

from ..console.api import PlantTime
from ..console.pages import DOCUMENT_HEADERS, document
from ..console.roles import Permission
from ..console.routing import Body, Caller, needs
from .catalogue import Catalogue
from .comparison import comparison, overlaid
from .listing import MOST_LISTED
from .open_runs import OpenRuns
from .refusals import NotFoundError
from .runs import Runs, opened
from .trials import Trials
from .twins import Twins

MOST_RUNS = 10_000
_TRIAL_FILE = re.compile(r"(conditions/[a-z0-9-]+/)?(report\.html|runs\.csv|trial\.json)")
_MONITOR, _MANAGE = needs(Permission.MONITOR), needs(Permission.MANAGE)

Offset = Annotated[int, Query(ge=0)]
Limit = Annotated[int, Query(ge=1, le=MOST_LISTED)]


class NewTwin(Strict):
    scenario: str
    name: str | None = None
    seed: int = Field(0, ge=0, le=MAX_SEED)
    speed: float | str | None = None


class NewTrial(Strict):
    scenario: str
    unit: str | None = None
    controllers: list[str] = Field(min_length=2, max_length=MAX_ARMS)
    runs: int = Field(30, ge=2, le=MOST_RUNS)
    seed: int = Field(0, ge=0, le=MAX_SEED)
    duration: Seconds | None = None
    stress: bool = False


def twin_routes(twins: Twins, catalogue: Catalogue, open_runs: OpenRuns) -> APIRouter:
    routes = APIRouter(prefix="/api")

    @routes.get("/scenarios", dependencies=_MANAGE)
    def scenarios() -> Response:
        offers = catalogue.scenarios().items()
        listed = [{"name": name, "description": each.description, "problem": each.problem} for name, each in offers]
        return JSONResponse({"scenarios": listed})

    @routes.get("/twins", dependencies=_MONITOR)
    def listed() -> Response:
        return JSONResponse({"twins": twins.views()})

    @routes.post("/twins", dependencies=_MANAGE)
    def start(role: Caller, body: Body) -> Response:
        asked = validate(NewTwin, body)
        speed = None if asked.speed is None else str(asked.speed)
        return JSONResponse(
            {"name": twins.start(catalogue.scenario(asked.scenario), asked.name, asked.seed, speed, role.who)}
        )

    @routes.post("/twins/{name}/stop", dependencies=_MANAGE)
    def stop(role: Caller, name: str) -> Response:
        twins.stop(name, role.who)
        return JSONResponse({})

    @routes.post("/twins/{name}/resume", dependencies=_MANAGE)
    def resume(role: Caller, name: str) -> Response:
        run, title = twins.run_of(name)
        open_runs.close(run)
        return JSONResponse({"name": twins.resume(run, title, role.who)})

    @routes.post("/twins/{name}/remove", dependencies=_MANAGE)
    def remove(name: str) -> Response:
        twins.remove(name)
        return JSONResponse({})

    return routes


def run_routes(runs: Runs, open_runs: OpenRuns, twins: Twins) -> APIRouter:
    routes = APIRouter()

    @routes.get("/api/runs", dependencies=_MONITOR)
    def listed(role: Caller, search: str = "", offset: Offset = 0, limit: Limit = 25) -> Response:
        return JSONResponse(runs.page(role, search, offset, limit))

    @routes.post("/api/runs/{name}/resume", dependencies=_MANAGE)
    def resume(role: Caller, name: str) -> Response:
        path = runs.path(name, role)
        view = runs.view(path, role)
        if not view["resumable"]:
            busy = view["state"] in ("live", "elsewhere")
            why = "a twin is writing it" if busy else "it is a drill's" if view["drill"] else "it is a batch run"
            raise InputError(f"{name} cannot be resumed, as {why}. Open it in the console, where you can take over.")
        open_runs.close(path)
        return JSONResponse({"name": twins.resume(path, view["scenario"], role.who)})

    @routes.post("/runs/{name}/api/take-over", dependencies=_MANAGE)
    def take_over(role: Caller, name: str) -> Response:
        """In place of the console's own, because a live twin must be a process that the server can carry on."""
        path = runs.path(name, role)
        twins.require_room()
        copy = open_runs.take_over(path, role, runs.listing.home)
        twin = twins.resume(copy, runs.view(path, role)["scenario"] + "-takeover", role.who)
        return JSONResponse({"folder": str(copy), "twin": twin})

    @routes.get("/runs/{name}/report.html", dependencies=_MONITOR)
    def report(role: Caller, name: str) -> Response:
        return document(runs.report(name, role))

    @routes.get("/api/comparison", dependencies=_MONITOR)
    def compared(role: Caller, a: str, b: str) -> Response:
        paths = runs.path(a, role), runs.path(b, role)
        with opened(paths[0]) as first, opened(paths[1]) as second:
            return JSONResponse({"runs": [runs.view(path, role) for path in paths], **comparison((first, second))})

    @routes.get("/api/comparison/history", dependencies=_MONITOR)
    def history(
        role: Caller, a: str, b: str, names: str, start_s: PlantTime = 0, end_s: PlantTime = MAX_SECONDS
    ) -> Response:
        with opened(runs.path(a, role)) as first, opened(runs.path(b, role)) as second:
            span_ms = round(start_s * 1000), round(end_s * 1000)
            return JSONResponse({"runs": overlaid((first, second), names.split(","), *span_ms)})

    return routes


def trial_routes(trials: Trials, catalogue: Catalogue) -> APIRouter:
    routes = APIRouter()

    @routes.get("/api/controllers", dependencies=_MANAGE)
    def controllers(scenario: str) -> Response:
        loaded = catalogue.scenario(scenario)
        units = {name: list(arms) for name, arms in _arms_by_unit(loaded, catalogue).items()}
        return JSONResponse({"units": units, "duration_s": loaded.duration_ms / 1000})

    @routes.get("/api/trials", dependencies=_MONITOR)
    def listed(search: str = "", offset: Offset = 0, limit: Limit = 25) -> Response:
        return JSONResponse(trials.page(search, offset, limit))

    @routes.post("/api/trials", dependencies=_MANAGE)
    def start(role: Caller, body: Body) -> Response:
        asked = validate(NewTrial, body)
        scenario = catalogue.scenario(asked.scenario, asked.duration)
        return JSONResponse({"name": trials.start(scenario.name, _arguments(asked, scenario, catalogue), role.who)})

    @routes.get("/api/trials/{name}", dependencies=_MONITOR)
    def outcome(name: str) -> Response:
        return JSONResponse(trials.outcome(name))

    @routes.post("/api/trials/{name}/cancel", dependencies=_MANAGE)
    def cancel(role: Caller, name: str) -> Response:
        trials.cancel(name, role.who)
        return JSONResponse({})

    @routes.post("/api/trials/{name}/resume", dependencies=_MANAGE)
    def resume(role: Caller, name: str) -> Response:
        trials.resume(name, role.who)
        return JSONResponse({})

    @routes.get("/trials/{name}/{file:path}", dependencies=_MONITOR)
    def result_file(name: str, file: str) -> Response:
        if not (_TRIAL_FILE.fullmatch(file) and len(file) < 200 and (path := trials.path(name) / file).is_file()):
            raise NotFoundError(f"The trial {name[:80]} has no {file[:80]!r}. It gets its results when it ends.")
        return FileResponse(path, headers=DOCUMENT_HEADERS)

    return routes


def _arms_by_unit(scenario: Scenario, catalogue: Catalogue) -> dict[str, dict[str, dict[str, Any]]]:
    scenario.refuse_live_feeds()
    return {
        name: catalogue.controllers(spec)
        for name, spec in scenario.units.items()
        if any(tag.owner == "controller" for tag in spec.nominal.inputs.values())
    }


def _arguments(asked: NewTrial, scenario: Scenario, catalogue: Catalogue) -> dict[str, Any]:
    """Those of `twin.trial`. No text of the request is among them, but for names that the server offered."""
    units = _arms_by_unit(scenario, catalogue)
    unit = next(iter(units)) if asked.unit is None and len(units) == 1 else asked.unit or ""
    if unit not in units:
        raise InputError(f"unit: must be one of {scenario.name} that has a controller. {choices(unit, units)}")
    for name in asked.controllers:
        if name not in units[unit]:
            raise InputError(f"controllers: {name[:80]!r} is not on this server. {choices(name, units[unit])}")
    chosen_seeds(asked.seed, asked.runs)
    arms = [units[unit][name] for name in asked.controllers]
    return {"scenario": scenario.document, "unit": unit, "controllers": arms} | asked.model_dump(
        include={"runs", "seed", "stress"}
    )
