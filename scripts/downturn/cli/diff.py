"""`downturn diff`."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from downturn.audit.bank_changes import BankChanges, bank_changes
from downturn.audit.folder import SUFFIX, Folder, Record, is_part, open_folder, read_rows
from downturn.audit.input_changes import input_changes
from downturn.audit.table_changes import Move, TableChange, compare_tables
from downturn.base.formats import counted, for_terminal, number, percent
from downturn.cli.text_table import cell_text, print_aligned
from downturn.errors import StudyError, listing, suggestion

HEADLINE = "stress/headline"
# So that one large table does not fill the list.
MOVES_PER_TABLE = 2


def diff_folders(old_path: Path, new_path: Path, table: str | None, top: int) -> int:
    old, new = open_folder(old_path), open_folder(new_path)
    records = old.records | new.records
    names = [name for name in records if not is_part(name)]
    if table is not None:
        names = [table.removesuffix(SUFFIX)]
        if names[0] not in records:
            raise StudyError(f"neither folder has a table '{table}'. {suggestion(table, records)}")
    shared = [name for name in names if name in old.parquet_files and name in new.parquet_files]
    changes = [change for name in shared if (change := _compare(old, new, name, records[name], top))]
    sections = {
        title: [(change.subject, f"{change.old} -> {change.new}") for change in found]
        for title, found in input_changes(old, new).items()
    }
    sections["Edited after the build"] = [
        (str(folder.table_path(name)), "") for folder in (old, new) for name in shared if folder.damage(name + SUFFIX)
    ]
    for folder in (old, new):
        alone = [name for name in names if name in folder.parquet_files and name not in shared]
        sections[f"Tables only in {folder.path}"] = [(", ".join(alone), "")] if alone else []
    sections["Tables that differ"] = list(_by_stage(changes)) if table is None else list(map(_summary, changes))
    for title, rows in sections.items():
        if rows:
            print(title)
            print_aligned(rows, indent="  ")
            print()
    if any(change.table.startswith("banks/") for change in changes) and (banks := bank_changes(old, new)):
        _print_banks(banks, top)
    _print_largest(changes, top)
    if not any(sections.values()):
        print(f"No difference in settings, raw files, code, libraries or {counted(len(shared), 'table')}.")
        return 0
    print(f"The values differ in {len(changes)} of {counted(len(shared), 'table')} compared.")
    return 1


def _compare(old: Folder, new: Folder, name: str, record: Record, top: int) -> TableChange | None:
    before, after = old.table_path(name), new.table_path(name)
    if old.digest(before) == new.digest(after):
        return None
    return compare_tables(record, read_rows(before).to_pandas(), read_rows(after).to_pandas(), top)


def _by_stage(changes: list[TableChange]) -> Iterator[tuple[str, str]]:
    """A changed input reaches dozens of tables, so more than a few of one stage take one line."""
    stages: dict[str, list[TableChange]] = {}
    for change in changes:
        stages.setdefault(change.table.partition("/")[0], []).append(change)
    for stage, own in stages.items():
        if len(own) <= 3:
            yield from map(_summary, own)
        else:
            names = ", ".join(change.table.rpartition("/")[2] for change in own)
            yield f"{stage}/", f"{counted(len(own), 'table')}: {names}"


def _summary(change: TableChange) -> tuple[str, str]:
    parts = (
        change.changed_values and f"{counted(change.changed_values, 'value')} changed",
        change.removed_rows and f"{counted(change.removed_rows, 'row')} removed",
        change.added_rows and f"{counted(change.added_rows, 'row')} added",
        change.removed_columns and f"columns removed: {listing(change.removed_columns)}",
        change.added_columns and f"columns added: {listing(change.added_columns)}",
    )
    return change.table, ", ".join(str(part) for part in parts if part)


def _print_banks(banks: BankChanges, top: int) -> None:
    for title, ids in (("Banks no longer stressed", banks.removed), ("Banks newly stressed", banks.added)):
        if ids:
            print(f"{title}: {listing(ids, 12)}\n")
    rows: list[tuple[str, ...]] = [
        ("bank", "name", "engine, scenario", "lowest ratio", "loss", "shortfall", "its changed figures")
    ]
    for _, bank in banks.moved.head(top).iterrows():
        moves = (
            for_terminal(f"{write(bank[f'{column}_old'])} -> {write(bank[f'{column}_new'])}")
            for column, write in (("lowest_ratio", percent), ("loss", number), ("shortfall", number))
        )
        case = f"{bank['engine']}, {bank['scenario']}"
        rows.append((bank["bank"], cell_text(bank["name_new"]), case, *moves, listing(bank["keys"], 3)))
    if len(rows) > 1:
        print(f"Banks that moved most ({counted(len(banks.moved), 'bank')} moved)")
        print_aligned(rows, right=(3, 4, 5), indent="  ")
        print()


def _print_largest(changes: list[TableChange], top: int) -> None:
    moves = sorted((move for change in changes for move in change.moves), key=lambda move: -move.size)
    if len(changes) > 1:
        _print_moves("Headline", [move for move in moves if move.table == HEADLINE and move.size][: (top + 1) // 2])
    # Each table's largest moves are taken first, and its others only if the list has room.
    seen: Counter[str] = Counter()
    rounds = []
    for move in moves:
        rounds.append((not move.size, seen[move.table] // MOVES_PER_TABLE))
        seen[move.table] += 1
    chosen = sorted(sorted(range(len(moves)), key=rounds.__getitem__)[:top])
    _print_moves("Largest moves", [moves[at] for at in chosen])


def _print_moves(title: str, moves: list[Move]) -> None:
    if moves:
        print(title)
        header = ("table", "row", "column", "old", "new", "change")
        print_aligned([header, *map(_move_row, moves)], right=(3, 4, 5), indent="  ")
        print()


def _move_row(move: Move) -> tuple[str, ...]:
    # Enough digits to tell the two apart.
    digits = next((count for count in (6, 10) if cell_text(move.old, count) != cell_text(move.new, count)), 17)
    old, new = (cell_text(value, digits) or "missing" for value in (move.old, move.new))
    change = f"{move.new - move.old:+.4g}" if move.size else ""
    return move.table, ", ".join(map(cell_text, move.row.values())), move.column, old, new, change
