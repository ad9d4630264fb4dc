"""Saves flash by turning repeated runs of AVR instructions into shared routines.

PlatformIO runs this in place of its link step. It rewrites the whole program's assembly and links that.
Code only shrinks and routines go between functions, so every branch still reaches its target.
"""

import re
import subprocess
import sys
import tempfile
from bisect import bisect_left
from collections import defaultdict
from itertools import accumulate
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

MOST_STACK_BYTES = 4  # two return addresses
REACH_BYTES = 4600  # an rcall's 4,096, and a little for the shrinking still to come
LONGEST_RUN = 32
GATHERING_ROUNDS = 60
LEAST_SAVINGS_BYTES = (40, 20, 10, 6, 4, 2, 2)  # of a routine, round by round, so that the best come first

PLAIN = re.compile(
    r"(ad[cd]|adiw|andi?|asr|bld|bst|clr|com|cp[ci]?|dec|eor|inc|ld[dis]?|lpm|ls[lr]|movw?|mul|muls|mulsu"
    r"|neg|ori?|ro[lr]|sbci?|sbiw|st[ds]?|subi?|swap|tst)\s"
)
ADDRESS_HERE = re.compile(r"[\s,(](\.(?!\w)|\d+[fb]\b)")
SKIP = re.compile(r"\b(cpse|sbrc|sbrs|sbic|sbis)\s")
FRAME_SETUP = re.compile(
    r"\tin r\d+,__SP_[LH]__\n|\tin __tmp_reg__,__SREG__\n\tcli\n"
    r"\tout __SP_H__,r\d+\n\tout __SREG__,__tmp_reg__\n\tout __SP_L__,r\d+\n"
)
# Hardware access, whose timing may matter; interrupt handlers; and branches back by a count of bytes.
LEFT_ALONE = re.compile(
    r"(^|:)\s*((in|out|cli|sei|[sc]bi|sbi[cs]|sleep|wdr|spm|nop|reti)\b|sts\s+\(*\d|lds\s+\w+,\s*\(*\d)"
    r"|prologue: naked|\s\.\s*-\s*\d",
    re.MULTILINE | re.IGNORECASE,
)
# The compiler's own arithmetic takes its arguments in registers, and calls no code of ours.
ARITHMETIC = re.compile(r"call __(u?s?mul|u?div|add|sub|cmp|[gl][et]|eq|ne)\w*[sh][if][234]$")
# A shared prologue is told where to go on. A call says so in fewer bytes.
PROLOGUE = re.compile(
    r"\tldi r30,lo8\(gs\(1f\)\)\n\tldi r31,hi8\(gs\(1f\)\)\n"
    r"\tjmp __prologue_saves__\+\(\(18 - (\d+)\) \* 2\)\n1:\n"
)
CALLED_PROLOGUE = "__saves_{0}:\n\tpop r31\n\tpop r30\n\tjmp __prologue_saves__+((18 - {0}) * 2)\n"


class Line(NamedTuple):
    text: str
    # plain: may be anywhere in a run.  call: only last, as a jump, so that the callee sees the same stack.
    # exit: last, and the run is jumped to.  pop: only in such a run.  gap: routines may go after it.
    role: str = "fixed"
    stack_bytes: int = 0  # what sharing has added under this call


Run = tuple[Line, ...]
RETURN = Line("\tret", "routine's end")


def share_runs(listing: str) -> str:
    """The same program in less flash."""
    parts = re.split(r"(?ms)(^\t\.type\t[^\n]*@function\n.*?^\t\.size\t[^\n]*\n)", listing)
    sections = _sections_of_functions(parts)
    gathered = iter(_gathered([parts[place] for place, section in sections.items() if section == ".text"]))
    parts = [next(gathered) if sections.get(place) == ".text" else part for place, part in enumerate(parts)]

    lines: list[Line] = []
    for place, part in enumerate(parts):
        if sections.get(place, "").startswith(".text") and not LEFT_ALONE.search(FRAME_SETUP.sub("", part)):
            lines += [*_parse_function(PROLOGUE.sub(r"\tcall __saves_\1\n", part)), Line("", "gap")]
        else:
            lines += map(Line, part.splitlines())
    if gaps := [i for i, line in enumerate(lines) if line.role == "gap"]:
        middle, counts = gaps[len(gaps) // 2], sorted(set(PROLOGUE.findall(listing)))
        lines[middle:middle] = map(Line, "".join(map(CALLED_PROLOGUE.format, counts)).splitlines())
    for least_bytes in LEAST_SAVINGS_BYTES:
        lines = _share_best(lines, least_bytes)
    text = "".join(f"{line.text}\n" if line != RETURN else "\tret ; shared\n" for line in lines if line.text)
    text = re.sub(r"\tcall (\S+)\n\tret ; shared\n", r"\tjmp \1\n", text)
    return re.sub(r"\tjmp (__shared_\d+)\n(?=\1:)", "", text)


def _sections_of_functions(parts: list[str]) -> dict[int, str]:
    """By their places among the parts, of which every second one is a function."""
    sections, section = {}, ""
    for place, part in enumerate(parts):
        if place % 2:
            sections[place] = section
        for named, bare in re.findall(r"(?m)^\s*(?:\.section\s+([^\s,]+)|(\.text|\.data)\b)", part):
            section = named or bare
    return sections


def _gathered(functions: list[str]) -> list[str]:
    """Moves each towards those that it calls or is called by, so that more calls are short ones."""
    numbers = {text.split()[1].rstrip(","): number for number, text in enumerate(functions)}
    sizes = [sum(map(_size, text.splitlines())) for text in functions]
    kin = [[number] for number in range(len(functions))]
    for caller, text in enumerate(functions):
        for name in dict.fromkeys(re.findall(r"(?:call|jmp) ([\w.]+)", text)):
            if name in numbers:
                kin[caller].append(numbers[name])
                kin[numbers[name]].append(caller)
    order = list(range(len(functions)))
    for _ in range(GATHERING_ROUNDS):
        ends = list(accumulate(sizes[number] for number in order))
        middles = {number: ends[i] - sizes[number] / 2 for i, number in enumerate(order)}
        order.sort(key=[fmean(middles[other] for other in others) for others in kin].__getitem__)
    return [functions[number] for number in order]


def _parse_function(text: str) -> list[Line]:
    lines, inline, pinned = [], False, 0
    for line in text.splitlines():
        code = line.strip()
        inline = code == "/* #APP */" or (inline and code != "/* #NOAPP */")
        if code == "/* epilogue start */":
            continue
        role = "fixed" if inline or pinned or ADDRESS_HERE.search(line) else _role(code)
        lines.append(Line(line, role))
        if _size(line):
            pinned = max(pinned - 1, int(bool(SKIP.search(code))))
        if ahead := re.search(r"\s\.\s*\+\s*(\d+)", line):
            pinned = max(pinned, int(ahead[1]) // 2)
    return lines


def _role(code: str) -> str:
    if PLAIN.match(code) or ARITHMETIC.match(code):
        return "plain"
    if re.fullmatch(r"call [A-Za-z_]\S*", code):
        return "call"
    if re.fullmatch(r"ret|jmp [A-Za-z_].*", code):
        return "exit"
    return "pop" if re.fullmatch(r"pop r\d+|in r\d+,__SP_[LH]__", code) else "fixed"


def _size(text: str) -> int:
    found = re.match(r"\s*(?:\d+:\s*)?([a-z]+)(\s|$)", text)
    return 0 if not found else 4 if found[1] in ("call", "jmp", "lds", "sts") else 2


def _repeats(lines: list[Line]) -> dict[Run, list[int]]:
    """Each run that may be shared and occurs twice, with where it starts."""
    found: dict[Run, list[int]] = {}
    growing: dict[Run, list[int]] = {(): list(range(len(lines) - 1))}
    for length in range(LONGEST_RUN):
        longer = {}
        for run, starts in growing.items():
            by_next = defaultdict(list)
            for start in starts:
                by_next[lines[start + length]].append(start)
            for last, places in by_next.items():
                if len(places) < 2 or last.role not in ("plain", "call", "pop", "exit"):
                    continue
                if last.role == "exit" or all(line.role != "pop" for line in (*run, last)):
                    found[(*run, last)] = places
                if last.role in ("plain", "pop") and last.stack_bytes < MOST_STACK_BYTES:
                    longer[(*run, last)] = places
        growing = longer
    return found


class Layout:
    """Estimated addresses. A wrong one costs only bytes, as the linker chooses between call and rcall."""

    def __init__(self, lines: list[Line]) -> None:
        self.lines = lines
        sizes = [_size(line.text) for line in lines]
        self.labels = {line.text[:-1]: i for i, line in enumerate(lines) if line.text.endswith(":")}
        self.address = [0, *accumulate(sizes)]
        for i, line in enumerate(lines):
            if line.text.startswith(("\tcall ", "\tjmp ")):
                sizes[i] = self.call_bytes(i, self.labels.get(line.text.split()[1], len(lines)))
        self.address = [0, *accumulate(sizes)]
        self.gaps = [i for i, line in enumerate(lines) if line.role == "gap" and not self._falls_through(i)]
        self.gap_addresses = [self.address[gap] for gap in self.gaps]
        self.own_gap: dict[int, int] = {}  # of each line in a shared routine
        for name, start in self.labels.items():
            if name.startswith("__shared_"):
                end = next(i for i in range(start, len(lines)) if lines[i].role == "gap")
                self.own_gap.update(dict.fromkeys(range(start, end), end))

    def _falls_through(self, gap: int) -> bool:
        after = "".join(line.text for line in self.lines[gap + 1 : gap + 2])
        return self.lines[gap - 1] == RETURN and self.lines[gap - 2].text == f"\tcall {after[:-1]}"

    def call_bytes(self, source: int, target: int) -> int:
        return 2 if abs(self.address[source] - self.address[target]) < REACH_BYTES else 4

    def plan(self, run: Run, starts: list[int]) -> tuple[int, int, list[int]]:
        """The bytes saved, the gap that the routine goes in, and the starts that then use it."""
        length, apart = len(run), [-len(run)]
        for start in starts:
            # A routine gives up only its end, which needs no more stack.
            free = start not in self.own_gap or (length > 1 and self.own_gap[start] == start + length + 1)
            if free and start >= apart[-1] + length:
                apart.append(start)
        sizes = {start: self.address[start + length] - self.address[start] for start in apart[1:]}
        if len(sizes) < 2 or max(sizes.values()) <= 2:
            return 0, 0, []
        callee = self.labels.get(run[-1].text.split()[-1], 0) if run[-1].text.startswith("\tcall __sh") else 0
        gaps = {self.own_gap[start] for start in sizes if start in self.own_gap}
        if callee and not self._falls_through(callee - 1):
            gaps.add(callee - 1)
        spots = [self.address[start] for start in sizes]
        ends = [bisect_left(spots, spot + 1.8 * REACH_BYTES) for spot in spots]
        first = max(range(len(spots)), key=lambda i: ends[i] - i)
        middle = bisect_left(self.gap_addresses, (spots[first] + spots[ends[first] - 1]) / 2)
        gaps.update(self.gaps[max(middle - 1, 0) : middle + 1])
        ends_itself = run[-1].role == "exit" or run[-1].text.startswith("\tcall")
        plans = []
        for gap in gaps:
            cost = max(sizes.values()) + (0 if ends_itself else 2) - (2 if gap == callee - 1 else 0)
            near = [start for start in sizes if self.call_bytes(start, gap) == 2]
            far_get_a_copy = 2 * (len(sizes) - len(near)) > cost + 4
            users = [s for s in (near if far_get_a_copy else sizes) if sizes[s] > self.call_bytes(s, gap)]
            saved = sum(sizes[s] - self.call_bytes(s, gap) for s in users) - cost
            for start in users:
                if start in self.own_gap:  # it loses its ret, and may fall through
                    saved += (0 if ends_itself else 2) + (2 if self.own_gap[start] == gap else 0)
            plans.append((saved if len(users) > 1 else 0, gap, users))
        return max(plans)


def _share_best(lines: list[Line], least_bytes: int) -> list[Line]:
    layout = Layout(lines)
    plans = [(*layout.plan(run, starts), run) for run, starts in _repeats(lines).items()]
    plans.sort(key=lambda plan: -plan[0])
    edits: dict[int, list[Line]] = {}
    routines: dict[int, list[Line]] = defaultdict(list)
    for saved, gap, starts, run in plans:
        if saved < least_bytes:
            break
        covered = [start + i for start in starts for i in range(len(run))]
        if any(i in edits for i in covered):
            untouched = [s for s in starts if not any(s + i in edits for i in range(len(run)))]
            saved, gap, starts = layout.plan(run, untouched)
            covered = [start + i for start in starts for i in range(len(run))]
            if saved < least_bytes:
                continue
        name = f"__shared_{len(layout.labels)}"
        layout.labels[name] = gap
        stack_bytes = max(2, run[-1].stack_bytes, *(line.stack_bytes + 2 for line in run[:-1]))
        if run[-1].role == "exit":
            use, body = Line(f"\tjmp {name}", "exit"), [Line(line.text) for line in run]
        else:
            use, body = Line(f"\tcall {name}", run[-1].role, stack_bytes), [*run, RETURN]
        edits.update({i: [] for i in covered})
        edits.update({start: [use] for start in starts})
        routines[gap] += [Line(f"{name}:"), *body, Line("", "gap")]
    return [new for i, line in enumerate(lines) for new in (*edits.get(i, [line]), *routines.get(i, ()))]


def link(target: list[Any], source: list[Any], env: Any) -> int:
    def words(variables: str) -> list[str]:
        """With whole paths, since the compiler leaves its assembly in the folder that it runs in."""
        given = [str(word).strip('"') for word in env.subst_list(variables, target=target, source=source)[0]]
        given = [f"-L{Path(word[2:]).resolve()}" if word.startswith("-L") else word for word in given]
        return [
            str(Path(word).resolve()) if word[0] != "-" and Path(word).exists() else word for word in given
        ]

    def run(folder: str, *arguments: str) -> None:
        command = [env.WhereIs(words("$LINK")[0]) or words("$LINK")[0], *words("$LINKFLAGS"), *arguments]
        command += words("$_LIBDIRFLAGS $_LIBFLAGS")
        variables = {name: str(value) for name, value in env["ENV"].items()}
        done = subprocess.run(command, cwd=folder, env=variables, stderr=subprocess.PIPE)
        said = done.stderr.decode(errors="replace")
        sys.stderr.write(said if done.returncode else re.sub(r".*region .text.*\n", "", said))
        if done.returncode:
            raise RuntimeError("the link failed, for the reason above")

    try:
        with tempfile.TemporaryDirectory() as folder:
            objects = words("$SOURCES")
            # This first image may be too large for the chip. Only its assembly is used.
            whole = ("-save-temps", "-Wl,-plugin-opt=-flto-partition=one,--noinhibit-exec,--no-relax")
            run(folder, "-o", "whole.elf", *whole, *objects)
            listings = list(Path(folder).glob("*.ltrans*.s"))
            if len(listings) != 1:
                raise RuntimeError(f"the compiler left {len(listings)} listings, not one. It needs -flto")
            shared = Path(target[0].abspath).with_suffix(".s")
            shared.write_text(share_runs(listings[0].read_text("latin-1")), "latin-1")
            not_listed = [name for name in objects if b".gnu.lto_" not in Path(name).read_bytes()]
            run(folder, "-o", target[0].abspath, str(shared), *not_listed)
    except (OSError, RuntimeError) as error:
        advice = "To build without this step, remove `extra_scripts` from platformio.ini."
        print(f"Error: firmware/crosscall.py: {error}. {advice}", file=sys.stderr)
        return 1
    return 0


if __name__ == "SCons.Script":
    from SCons.Script import Action, DefaultEnvironment

    build = DefaultEnvironment()
    build.Replace(LINKCOM=Action(link, "Linking $TARGET", varlist=["LINKFLAGS", "_LIBFLAGS"]))
    build.Depends("$BUILD_DIR/${PROGNAME}${PROGSUFFIX}", "$PROJECT_DIR/firmware/crosscall.py")
