"""What the adapters of all web services share."""

from pathlib import Path
from typing import Annotated, ClassVar
from urllib.parse import urlencode, urlsplit

from pydantic import AfterValidator, ConfigDict, Field

from adapters import http
from adapters.base import Adapter, Context, Window
from adapters.errors import BadDataError
from adapters.secrets import is_reference, reveal

NO_WEB_ADDRESS = "must be a web address that starts with https:// or http://"


def _address_or_reference(url: str) -> str:
    if not (is_reference(url) or http.is_web_address(url)):
        raise ValueError(NO_WEB_ADDRESS)
    return url


Url = Annotated[str, AfterValidator(_address_or_reference)]


class ServiceAdapter(Adapter):
    """An adapter that asks a web service. Fields that may hold a secret set `repr=False`."""

    model_config = ConfigDict(hide_input_in_errors=True)
    remote: ClassVar[bool] = True

    timeout_s: float = Field(default=15, gt=0, le=600)

    def fetch(self, request: http.Request, context: Context) -> http.Reply:
        """The service's reply, of any status. Equal requests are sent once per run."""
        return context.once(request, lambda: http.get(request, timeout_s=self.timeout_s))


def query_request(
    url: str, query: dict[str, str], secret_query: dict[str, str], folder: Path
) -> http.Request:
    """A request to an endpoint. `url` and the values of `secret_query` may be references."""
    url = reveal(url, folder)
    if not http.is_web_address(url):
        raise BadDataError(f"url {NO_WEB_ADDRESS}")
    secrets = {name: reveal(reference, folder) for name, reference in secret_query.items()}
    parts = urlsplit(url)
    whole_query = "&".join(filter(None, [parts.query, urlencode(query | secrets)]))
    return http.Request(
        parts._replace(query=whole_query).geturl(),
        secrets=(*secrets.values(), *http.private_parts(url)),
    )


def whole_day(window: Window) -> Window:
    """The window's day from midnight to midnight.

    Services are asked for all of it, so that one cached reply serves every re-dispatch.
    """
    return window.whole_day()
