"""Fetch one file. It gets its name only once it is whole and has passed its check."""

import codecs
import re
import time
from collections.abc import Callable
from pathlib import Path

from groupfe.project.files import sha256

LONGEST_WAIT = 120  # seconds that a server may ask for
TRY_AGAIN = (408, 425, 429, 500, 502, 503, 504)


class Unavailable(Exception):
    """`wait` says after how many seconds another try makes sense, if it does at all."""

    def __init__(self, why: str, wait: float | None = 0) -> None:
        super().__init__(re.sub(r"//[^/@ ]+@", "//", why))  # a proxy's address can hold a password
        self.wait = wait


class WrongChecksum(Unavailable):
    pass


def partial_name(target: Path) -> Path:
    return target.with_name(f".{target.name}.partial")


def download(url: str, target: Path, digest: str, timeout: float, retries: int) -> None:
    def verify(file: Path) -> None:
        if sha256(file) != digest:
            refuse_web_page(file)
            raise WrongChecksum("the checksum is not the pinned one")

    fetch(url, target, verify, timeout, retries)


def fetch(
    url: str,
    target: Path,
    verify: Callable[[Path], None],
    timeout: float,
    retries: int,
    explain: Callable[[bytes], str] = lambda _: "",
) -> None:
    """`verify` raises `Unavailable` for a wrong file. `explain` reads a refusal's own words."""
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = partial_name(target)
    for attempt in range(retries + 1):
        try:
            _fetch(url, partial, timeout, explain)
            verify(partial)
            partial.replace(target)
            return
        except Unavailable as error:
            if attempt == retries or error.wait is None:
                raise
            time.sleep(max(error.wait, 0.5 * 2**attempt))
        finally:
            partial.unlink(missing_ok=True)


def _fetch(url: str, partial: Path, timeout: float, explain: Callable[[bytes], str]) -> None:
    import requests
    from requests import exceptions

    try:
        with requests.get(url, stream=True, timeout=timeout) as reply, partial.open("wb") as stream:
            if not reply.ok:
                who = "the proxy" if reply.status_code == 407 else "the server, or a proxy,"
                why = f"{who} answered {reply.status_code} {reply.reason}"
                if own := explain(next(reply.iter_content(4096), b"")):
                    why += f" ({own})"
                wait = _asked_wait(reply.headers.get("Retry-After", "0"))
                if wait > LONGEST_WAIT:
                    raise Unavailable(f"{why}, and asks for a wait of {wait:.0f} seconds", None)
                raise Unavailable(why, wait if wait or reply.status_code in TRY_AGAIN else None)
            for block in reply.iter_content(65_536):
                stream.write(block)
    except exceptions.ProxyError as error:
        raise Unavailable(f"the proxy cannot be used ({_root_cause(error)})") from error
    except ValueError as error:
        raise Unavailable(
            f"the address, or the proxy setting, is invalid ({error})", None
        ) from error
    except exceptions.RequestException as error:
        raise Unavailable(f"the connection failed ({_root_cause(error)})") from error


def refuse_web_page(file: Path) -> None:
    with file.open("rb") as stream:
        if _is_web_page(stream.read(4096)):
            raise Unavailable("a web page came in its place, as from a proxy or a login", None)


def _is_web_page(start: bytes) -> bool:
    """After any byte-order mark, XML declaration and comments."""
    wide = start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = start.decode("utf-16" if wide else "utf-8-sig", "replace")
    text = re.sub(r"(?s)<\?xml.*?\?>|<!--.*?-->", "", text)
    return bool(re.match(r"(?i)\s*<(!doctype\s+html|html|head|body|meta|script|title)", text))


def _asked_wait(header: str) -> float:
    from urllib3.exceptions import InvalidHeader
    from urllib3.util import Retry

    try:
        return Retry().parse_retry_after(header)
    except InvalidHeader:
        return 0


def _root_cause(error: BaseException) -> str:
    while cause := error.__cause__ or error.__context__:
        error = cause
    return str(error) or type(error).__name__
