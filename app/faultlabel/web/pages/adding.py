"""Adding files to a dataset: what they bring, and labelling it with the names given so far."""

import re
from dataclasses import replace

from dash import html
from dash.development.base_component import Component

from faultlabel.dictionary.carrying.inheritance import source_of_labels
from faultlabel.dictionary.stored.files import Dictionary
from faultlabel.errors import UserError
from faultlabel.reading.notes import quoted
from faultlabel.reading.related.extending import Extension, extend
from faultlabel.web.pages.staging import Staging
from faultlabel.web.replies import Reply, go_to_run
from faultlabel.web.services import Services
from faultlabel.web.ui.widgets import hint
from faultlabel.web.ui.wording import counted, row_noun
from faultlabel.workspace.catalog import Run


class Addition:
    """An upload that is to join the dataset which its choice `add_to` names."""

    def __init__(self, services: Services, staging: Staging) -> None:
        self._services, self._staging = services, staging
        self.target = services.workspace.dataset(staging.choices["add_to"])
        self._sources = services.workspace.store.sources(self.target.id)

    def read(self) -> Extension:
        old, staging = self._services.load_dataset(self.target.id), self._staging
        return extend(old, self._sources, staging.files, staging.options)

    def summary(self, extension: Extension) -> list[Component]:
        if not extension.rows:
            return [html.H2("There is nothing new"), hint("The dataset has all these rows.")]
        run = self._labelled_run()
        outlook = "The dataset has no names yet."
        if run:
            outlook = (
                f"All is labelled with the names and corrections of “{run.name}”. What fits none "
                "of its states is listed as unknown."
            )
        lines = ["Rows that the dataset has already are left out.", *_news(extension), outlook]
        lines.append("The result is a new dataset. This one stays as it is, with its runs.")
        title = counted(extension.rows, f"new {row_noun(extension.dataset)}")
        return [html.H2(title), html.Ul([html.Li(line) for line in lines])]

    def commit(self, author: str) -> Reply:
        services, extension = self._services, self.read()
        if not extension.rows:
            raise UserError("The dataset has all these rows already.")
        added = f"Added {counted(extension.rows, row_noun(extension.dataset))}."
        said = (added, *_news(extension))
        dataset = replace(extension.dataset, guesses=(*extension.dataset.guesses, *said))
        last = dataset.table["time"].max()
        stem = re.sub(r", to [\d.e+-]+$", "", self.target.name)
        name = f"{stem}, to {last.date() if dataset.has_dates else last}"
        files = [*self._sources, *self._staging.files]
        info = services.workspace.add_dataset(name, dataset, files, simulated=self.target.simulated)
        if linked := services.workspace.linked(self.target.id):
            services.workspace.link(info.id, *linked)
        reply = Reply(go=f"/datasets/{info.id}")
        if run := self._labelled_run():
            labelled = services.open_run(run.id).labelled
            dictionary = Dictionary.of(labelled, run.task["settings"], run.task["seed"])
            reply = go_to_run(services.runs.start_apply(dictionary, stem, info.id, author))
        self._staging.upload.discard()
        return replace(reply, toast=" ".join(said))

    def _labelled_run(self) -> Run | None:
        run = source_of_labels(self._services.workspace, self.target.id)
        return run if run and run.dataset == self.target.id else None


def _news(extension: Extension) -> list[str]:
    news = [("message type", extension.types), ("unit", extension.units)]
    return [
        f"{counted(len(names), f'new {noun}')}: {quoted(names, 5)}."
        for noun, names in news
        if names
    ]
