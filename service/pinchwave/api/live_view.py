"""The live view: static files that read the public routes."""

from pathlib import Path

from fastapi import FastAPI, HTTPException, Response

_FOLDER = Path(__file__).with_name("view")
# Not guessed: Windows' registry can call a script text/plain, which browsers refuse to run.
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_POLICY = (
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
)
_HEADERS = {
    "content-security-policy": "; ".join(_POLICY),
    "x-content-type-options": "nosniff",
    "referrer-policy": "no-referrer",
    # After an upgrade, a browser must not mix old modules with new ones.
    "cache-control": "no-cache",
}


def add_live_view(app: FastAPI) -> None:
    html = (_FOLDER / "index.html").read_bytes()
    assets = {
        path.name: (path.read_bytes(), _MEDIA_TYPES[path.suffix])
        for path in _FOLDER.iterdir()
        if path.suffix in _MEDIA_TYPES
    }

    @app.get("/", include_in_schema=False)
    async def page() -> Response:
        return Response(html, headers=_HEADERS, media_type="text/html")

    @app.get("/view/{file}", include_in_schema=False)
    async def asset(file: str) -> Response:
        if file not in assets:
            raise HTTPException(404)
        content, media_type = assets[file]
        return Response(content, headers=_HEADERS, media_type=media_type)
