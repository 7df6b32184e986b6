"""Pajek's .net files.

networkx would merge vertices that share a label, and both it and igraph give all edges one
direction, so the few sections are read here.
"""

import re

from lshdb.keys import quote
from lshdb.readers.column_names import is_number
from lshdb.readers.format import ONLY_NAMES, Format, InputFile
from lshdb.readers.graphs import Graph
from lshdb.readers.table import Table

_START = re.compile(r"(\s*+(%|\*network).*+)*+\s*\*vertices\s+\d", re.IGNORECASE)
_WORDS = re.compile(r'"((?:\\.|[^"\\])*)"|(\S+)')
_EDGE_SECTIONS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")


def _read(file: InputFile) -> list[Table]:
    graph, section, sizes, cells = Graph(file), "", [0], 0
    for number, line in file.text.lines():
        words = [bare or quoted.replace('\\"', '"') for quoted, bare in _WORDS.findall(line)]
        if not words or words[0].startswith("%"):
            continue
        first, *others = words
        if first.startswith("*"):
            _require_whole(file, section, sizes, cells)
            if first.lower() == "*network" and sizes != [0]:
                raise file.report.error(
                    "a second network starts here; save the one to read in a file of its own",
                    number,
                )
            # A partition or a vector has a *Vertices of its own, which lists no vertices.
            later_list = first.lower() == "*vertices" and section not in ("", "*network")
            section, cells = "other" if later_list else first.lower(), 0
            if section == "*vertices":
                sizes = [int(word) for word in others if word.isdecimal()] or [0]
        elif section == "*vertices":
            graph.add_node(first, {"label": others[0] if others else None})
        elif section == "*matrix":
            before = sizes[1] if len(sizes) > 1 else 0  # two modes: rows x the rest
            for cell, value in enumerate(words, cells):  # a row may wrap over several lines
                if not is_number(value):
                    file.report.reject(f"{quote(value)} is not a number; correct it", number)
                elif value.strip("0.") != "":
                    row, column = divmod(cell, max(sizes[0] - before, 1))
                    graph.add_edge((row + 1, before + column + 1), True, {"weight": value})
            cells += len(words)
        elif section in _EDGE_SECTIONS:
            is_list = section.endswith("list")
            ends = [first, *(others if is_list else others[:1] or [""])]
            if not all(end.isdecimal() and 0 < int(end[:18]) <= sizes[0] for end in ends):
                cause = f"{quote(line.strip())} is no edge between vertices from 1 to {sizes[0]:,}"
                file.report.reject(f"{cause}; correct it, or give --skip-bad-rows", number)
                continue
            weight = {"weight": others[1] if len(others) > 1 and not is_list else 1}
            for end in ends[1:]:
                graph.add_edge((first, end), section.startswith("*arcs"), weight)
    _require_whole(file, section, sizes, cells)
    return [graph.table("pajek")]


def _require_whole(file: InputFile, section: str, sizes: list[int], cells: int) -> None:
    """Reject a section that has just ended, if it is a matrix with the wrong number of cells."""
    expected = sizes[1] * (sizes[0] - sizes[1]) if len(sizes) > 1 else sizes[0] ** 2
    if section == "*matrix" and cells != expected:
        file.report.reject(
            f"the matrix has {cells:,} cells, and its vertices need {expected:,}; get a whole copy "
            "of the file, or give --skip-bad-rows"
        )


PAJEK = Format("pajek", _read, lambda file: _START.match(file.head), holds=ONLY_NAMES)
