"""Checking that a table has the columns that are needed, and saying which were taken."""

from collections.abc import Sequence

from cellgauge.logs.header import recognise
from cellgauge.logs.labels import foreign_unit, known_unit
from cellgauge.logs.likeness import battery_voltages, likely_voltages
from cellgauge.logs.table import MissingColumn, Table, Unreadable
from cellgauge.logs.units import read_volts

_MOST_OFFERED = 30


def check_told_columns(table: Table) -> None:
    for role, found in table.header.columns.items():
        wanted = table.told.get(f"{role}_column", "none")
        is_power = role == "current" and _is_told_power(table)
        if wanted.lower() == "none" or is_power:
            continue
        if not found:
            raise Unreadable(f"has no column {wanted!r}. {_offer(table, role)}")
        if foreign_unit(role, found[0].label) and role != "mode" and f"{role}_unit" not in table.told:
            raise Unreadable(f"the unit of {found[0].label!r} is not one of {role}. {_offer(table, role)}")


def _is_told_power(table: Table) -> bool:
    """Whether the column that was named as the current is one of power, from which that is worked out."""
    header = recognise(table.header.labels, 0, {"power_column": table.told.get("current_column", "")})
    return any(known_unit("power", column.label) for column in header.columns["power"])


def require_columns(table: Table, roles: Sequence[str]) -> None:
    """One refusal names all that are missing."""
    columns = table.header.columns
    missing = [role for role in roles if not (columns[role] or (role == "time" and columns["clock"]))]
    offers = " ".join(_offer(table, role) for role in missing)
    if missing == ["current"] and columns["power"]:
        raise Unreadable(
            f"has no current, and {columns['power'][0].label!r} states no unit of power from which to work "
            "it out. Give --power-unit (W, mW, ...), or name a current with --current-column.",
            {"power_unit": "W"},
        )
    causes = [f"found no {' column and no '.join(missing)} column.", offers]
    if "current" in missing and "voltage" not in missing:
        causes.append(
            "A log with no current suits only `estimate`, `plot`, `convert --current-column none` and "
            "`fit --ocv voltage-only`."
        )
    if "time" in missing:
        causes.append("For a serial capture, turn on the monitor's time stamps or print millis().")
    if missing:
        raise MissingColumn(" ".join(causes))


def has_no_current(table: Table) -> bool:
    """Whether the user says so, or no column could hold or give one."""
    columns = table.header.columns
    could = columns["current"] or columns["power"] or fitting_labels(table, "current")
    return table.told.get("current_column", "").lower() == "none" or not could


def choose_column(table: Table, role: str) -> None:
    """Settle on one of the columns that could have this role, and say so unless it is plain."""
    found = table.header.columns[role] or table.header.columns["clock"]
    best = found[0]
    rivals = [column for column in found if column.rank == best.rank]
    if len(rivals) > 1 and not best.named:
        likely = rivals
        if role == "voltage" and all(column.index in table.cells for column in rivals):
            volts = {column: read_volts(table, column) for column in rivals}
            likely, one_cell = battery_voltages(volts) or rivals, likely_voltages(volts)
            likely.sort(key=lambda column: column not in one_cell)
        if len(likely) > 1:
            raise Unreadable(
                f"any of {', '.join(repr(column.label) for column in rivals)} could be the {role}. "
                f"Choose with --{role}-column.",
                {f"{role}_column": likely[0].label},
            )
        table.header.columns[role] = likely
        table.notes.append(f"by its values, took {likely[0].label!r} as the {role}; --{role}-column chooses")
    # Which side of a sensor's shunt the cell is on, no file says.
    elif role == "voltage" and "bus" in best.label.lower() and len(found) > 1:
        table.notes.append(
            f"took {best.label!r} as the voltage, not {found[1].label!r}; --voltage-column chooses"
        )
    elif len(rivals) > 1 or not best.named:
        table.notes.append(f"took column {best.index + 1}, {best.label!r}, as the {role}")


def fitting_labels(table: Table, role: str) -> list[str]:
    """Those that neither a name nor a unit shows to be of another quantity."""
    own = (role, "clock") if role == "time" else (role,)
    taken = {
        column.label
        for other, columns in table.header.columns.items()
        for column in columns[:1]
        if other not in own and column.named
    }
    return [
        name for name in table.header.labels if name and name not in taken and not foreign_unit(role, name)
    ]


def _offer(table: Table, role: str) -> str:
    if labels := fitting_labels(table, role)[:_MOST_OFFERED]:
        return f"Give --{role}-column one of: {', '.join(map(repr, labels))}."
    return f"No other column suits --{role}-column."
