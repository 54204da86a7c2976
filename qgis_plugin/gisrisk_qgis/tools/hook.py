"""Gives the dock its tools to ask why and to draw a profile."""

from __future__ import annotations

from typing import Any, NamedTuple

from .profile import ProfileTool
from .why import WhyTool


class Questions(NamedTuple):
    why: WhyTool
    profile: ProfileTool


def add_tools(dock: Any) -> Questions:
    bar, folder = dock.map_tools, dock.output.folder
    tools = Questions(
        WhyTool(bar, folder), ProfileTool(bar, lambda: dock.editor.collect(all_hazards=True), folder)
    )

    def put_away() -> None:
        for tool in tools:
            tool.put_away()

    dock.refreshed.connect(tools.why.follow)
    dock.ran.connect(tools.profile.follow)
    dock.output.fileChanged.connect(lambda _: tools.profile.follow())
    dock.project.cleared.connect(put_away)
    bar.closing.connect(lambda: dock.project.cleared.disconnect(put_away))
    return tools
