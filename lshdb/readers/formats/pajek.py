"""Pajek's .net files.

networkx would merge vertices that share a label, and both it and igraph give all edges one
direction, so the few sections are read here.
"""

import re

from lshdb.keys import quote
from lshdb.readers.edge_sink import EdgeSink
from lshdb.readers.format import Format, InputFile
from lshdb.readers.graphs import Graph

_START = re.compile(r"(\s*+(%|\*network).*+)*+\s*\*vertices\s+\d", re.IGNORECASE)
_WORDS = re.compile(r'"((?:\\.|[^"\\])*)"|(\S+)')
_EDGE_SECTIONS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")


def _read(file: InputFile, sink: EdgeSink) -> None:
    graph, section, sizes, row = Graph(sink), "", [0], 0
    for number, line in (each for block in file.text.blocks() for each in block.lines()):
        words = [bare or quoted.replace('\\"', '"') for quoted, bare in _WORDS.findall(line)]
        if not words or words[0].startswith("%"):
            continue
        first, *others = words
        if first.startswith("*"):
            # A partition or a vector has a *Vertices of its own, which lists no vertices.
            later_list = first.lower() == "*vertices" and section not in ("", "*network")
            section, row = "other" if later_list else first.lower(), 0
            if section == "*vertices":
                sizes = [int(word) for word in others if word.isdecimal()] or [0]
        elif section == "*vertices":
            graph.add_node(first, {"label": others[0] if others else None})
        elif section == "*matrix":
            row, before = row + 1, sizes[1] if len(sizes) > 1 else 0  # two modes: rows x the rest
            for column, value in enumerate(words, before + 1):
                if value.strip("0.") != "":
                    graph.add_edge((row, column), True, {"weight": value})
        elif section in _EDGE_SECTIONS:
            is_list = section.endswith("list")
            ends = [first, *(others if is_list else others[:1] or [""])]
            if not all(end.isdecimal() and 0 < int(end[:18]) <= sizes[0] for end in ends):
                cause = f"{quote(line.strip())} is no edge between vertices from 1 to {sizes[0]:,}"
                sink.report.reject(f"{cause}; correct it, or give --skip-bad-rows", number)
                continue
            weight = {"weight": others[1] if len(others) > 1 and not is_list else 1}
            for end in ends[1:]:
                graph.add_edge((first, end), section.startswith("*arcs"), weight)
    graph.finish("pajek")


PAJEK = Format("pajek", {"edge": _read}, lambda file: _START.match(file.head))
