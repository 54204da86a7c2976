"""What the pages Review and Measures ask of the dock, and learn from it."""

from __future__ import annotations

from typing import Any

from ..common import PluginError, tr
from ..review.job import ReviewJob
from ..sketches import tree


def link_pages(dock: Any) -> None:
    editor = dock.editor
    editor.sketcher.said.connect(dock.status.setText)
    editor.sketcher.failed.connect(lambda error: _report(dock, error))
    editor.review.find_wanted.connect(lambda: _find_sources(dock))
    editor.measures.try_wanted.connect(dock.run)
    dock.refreshed.connect(lambda: editor.measures.follow(dock.output.folder()))
    dock.ran.connect(lambda: _show_results(dock))


def _report(dock: Any, error: PluginError) -> None:
    with dock.reporting():
        raise error


def _find_sources(dock: Any) -> None:
    def done(_: None) -> None:
        dock.status.setText(dock.editor.review.take(job))
        dock.notices.read(None, job.warnings)
        dock.notices.heading.setChecked(bool(job.faults))

    with dock.reporting():
        dock.editor.sketcher.finish()
        job = ReviewJob(dock.runnable_study()[0], dock.editor.sketcher.folder())
        dock.start(tr("Finding the sources"), job.run, done, lambda _: job.tidy())


def _show_results(dock: Any) -> None:
    tree.keep_on_top(dock.project)
    dock.editor.review.make_way_for_results()
    dock.editor.measures.note_results(dock.output.folder())
