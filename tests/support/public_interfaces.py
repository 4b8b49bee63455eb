"""Define an import-linter contract: a package's modules and subpackages are imported only from inside that package."""

from importlinter import Contract, ContractCheck, output


class PublicInterfaces(Contract):
    def check(self, graph, verbose):
        violations = []
        for importer in sorted(graph.modules):
            for imported in sorted(graph.find_modules_directly_imported_by(importer)):
                owner = imported.rpartition(".")[0]
                if owner and not f"{importer}.".startswith(f"{owner}."):
                    violations.append(f"{importer} imports {imported}; list the name in {owner}'s __init__.pyi")
        return ContractCheck(kept=not violations, metadata={"violations": violations})

    def render_broken_contract(self, check):
        for violation in check.metadata["violations"]:
            output.print_error(violation)
