"""The rated book at the jump-off, with its risk weights and capital ratios."""

from dataclasses import replace

import pandas as pd

from downturn.banks.figures import BankFigures, figures_at_jump_off
from downturn.banks.file.stored import load_bank_figures
from downturn.banks.rated_book.many_banks import RatedBanks, as_one_bank, positions_of_banks
from downturn.banks.rated_book.positions import (
    positions_by_grade,
    positions_in_file,
    require_known_grades,
    with_numbers,
)
from downturn.banks.rated_book.rated_book import opening_book, rating_bands
from downturn.base.tables.schema import Tables
from downturn.credit.migration.cycle.history import average_matrix
from downturn.errors import WarningKind, blame, warn
from downturn.pipeline.stages.engines import jump_off_without_fit
from downturn.pipeline.stages.inputs import load_dataset
from downturn.pipeline.stages.migration_inputs import load_records
from downturn.pipeline.task import Task
from downturn.study.book import Book, BookPortfolio
from downturn.study.figures import formulas_in
from downturn.study.migration_matrices import MatrixKeys


def run(task: Task) -> Tables:
    portfolio, book, scale = _sections(task)
    figures = _figures(task, portfolio)
    with blame("portfolio.book"):
        pds, positions = average_matrix(task.tables, scale.states)[:, -1], _positions(task, book, scale, figures)
        summed, averaged = as_one_bank(portfolio, figures)
        rated = opening_book(summed, book, averaged, scale.states, positions, pds)
    return (RatedBanks(rated, portfolio, figures) if figures.are_from_file else rated).tables()


def check(task: Task) -> Tables | None:
    if task.settings.get("has_banks_file") and "banks/figures" not in task.tables:
        return None
    if "migration/average_matrix" in task.tables:
        return run(task)
    portfolio, book, scale = _sections(task)
    figures = _figures(task, portfolio) if task.settings.get("has_banks_file") or formulas_in(book) else None
    with blame("portfolio.book"):
        _positions(task, book, scale, figures or BankFigures.of_one_bank({}))
        rating_bands(portfolio, book, scale.grades)
    return None


def _sections(task: Task) -> tuple[BookPortfolio, Book, MatrixKeys]:
    if task.settings["rwa_is_unused"]:
        warn(
            WarningKind.DATA,
            "portfolio.rwa has no effect: a book's RWA comes from its risk weights. Use `other_rwa` to add to it.",
        )
    book = task.section("book", Book)
    return (
        task.section("portfolio", BookPortfolio).model_copy(update={"book": book}),
        book,
        task.section("scale", MatrixKeys),
    )


def _figures(task: Task, portfolio: BookPortfolio) -> BankFigures:
    if task.settings.get("has_banks_file"):
        return load_bank_figures(portfolio, task.tables)
    if not portfolio.formulas():
        return BankFigures.of_one_bank({})
    dataset = load_dataset(task)
    jump_off = jump_off_without_fit(replace(task, settings=task.settings["models"]), dataset)
    return figures_at_jump_off(portfolio, dataset, jump_off)


def _positions(task: Task, book: Book, scale: MatrixKeys, figures: BankFigures) -> pd.DataFrame:
    require_known_grades(book, scale.states)
    if figures.are_from_file:
        return positions_of_banks(book, figures, scale.states)
    book = with_numbers(book, figures)
    if book.file is None:
        return positions_by_grade(book, scale.states)
    return positions_in_file(book, book.file, load_records(task, book.file), scale)
