"""A contract for import-linter, whose own `acyclic_siblings` passes over each __init__.py."""

import networkx as nx
from importlinter import Contract, ContractCheck, output


class AcyclicFiles(Contract):
    def check(self, graph, verbose):
        imports = {own: graph.find_modules_directly_imported_by(own) for own in graph.modules}
        parts = nx.strongly_connected_components(nx.DiGraph(imports))
        circles = [sorted(part) for part in parts if len(part) > 1]
        return ContractCheck(kept=not circles, metadata={"circles": circles})

    def render_broken_contract(self, check):
        for circle in check.metadata["circles"]:
            output.print_error(f"These import each other: {', '.join(circle)}")
