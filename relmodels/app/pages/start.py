"""The first page, on which a file is added or a sample is chosen, and the progress of any work."""

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse, RedirectResponse
from starlette.datastructures import UploadFile

from relmodels.app.desk import Desk, TheDesk
from relmodels.app.sources import MOST_UPLOAD_MB
from relmodels.app.work import Work

router = APIRouter()

_TOO_LARGE = (
    f"An upload may have {MOST_UPLOAD_MB} MB. Compress the file with gzip, or name it at the start: relmodels app FILE"
)
_ROOM_FOR_THE_FORM = 10_000


@router.get("/")
def home(desk: TheDesk) -> Response:
    """Open what was named at the start, if anything was."""
    if source := desk.sources.named:
        return RedirectResponse(source.first_page, 303)
    return start(desk) if desk.out is None else RedirectResponse("/series", 303)


@router.get("/start")
def start(desk: TheDesk) -> Response:
    return _start_page(desk)


@router.post("/upload")
async def upload(request: Request, desk: TheDesk) -> Response:
    size = request.headers.get("content-length", "")
    if not size.isdigit() or "transfer-encoding" in request.headers:
        return _start_page(desk, "The upload doesn't say how large it is. Send it from a browser.", 411)
    if int(size) > MOST_UPLOAD_MB * 1_000_000 + _ROOM_FOR_THE_FORM:
        return _start_page(desk, _TOO_LARGE, 413)
    async with request.form(max_files=1, max_fields=5) as form:
        file = form.get("file")
        if not isinstance(file, UploadFile) or not file.filename:
            return _start_page(desk, "Choose a file first.", 400)
        source = await run_in_threadpool(desk.sources.add, file.filename, file.file)
    return RedirectResponse(source.first_page, 303)


@router.get("/work/{work_id}")
def progress(work_id: str) -> Response:
    """Wait a moment for some work, and tell how far it is. Work that is forgotten counts as ended."""
    work = Work.with_id(work_id)
    if work is None or work.wait(0.5):
        return JSONResponse({"ended": True})
    return JSONResponse({"ended": False, "step": work.step})


@router.post("/work/{work_id}/{action}")
def cancel_or_resume(work_id: str, action: str, back: str = "/") -> Response:
    if action not in ("cancel", "resume"):
        raise HTTPException(404)
    if work := Work.with_id(work_id):
        work.is_cancelled = action == "cancel"
    return RedirectResponse(back if back.startswith(("/s/", "/series")) else "/", 303)


def _start_page(desk: Desk, error: str = "", status: int = 200) -> Response:
    sources = desk.sources
    return desk.page(
        "start.html", status, tab="start", sources=sources, most_mb=MOST_UPLOAD_MB, too_large=_TOO_LARGE, error=error
    )
