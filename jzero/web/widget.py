"""The board in a notebook."""

from typing import Any

import anywidget

from jzero.web import page
from jzero.web.service import Service

# A message's round trip can be slow here, and the search rests during it, so updates are fewer.
_SECONDS_AN_UPDATE = 0.25


class BoardWidget(anywidget.AnyWidget):
    """Answers each message as it comes, on the kernel's own thread."""

    _esm = page.module("widget")

    def __init__(self, service: Service) -> None:
        super().__init__()
        self._service = service
        service.searches.pace = _SECONDS_AN_UPDATE
        self.on_msg(self._answer)

    def _answer(self, widget: object, message: dict[str, Any], buffers: object) -> None:
        answer = self._service.answer(message["name"], message["body"])
        self.send({"id": message["id"], "answer": answer})
