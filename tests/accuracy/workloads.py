"""The queries that the binder is measured on."""

import random
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path


@dataclass
class Workload:
    name: str
    # Each table's columns, with their types.
    tables: dict[str, dict[str, str]]
    # In DuckDB's dialect.
    queries: list[str]


def tpc(name: str, generator: str) -> Workload:
    """The schema and queries that come inside DuckDB's extension of this name."""
    package = Path(import_module(f"duckdb_extension_{name}").__path__[0])
    database = import_module("duckdb").connect(
        config={"autoinstall_known_extensions": False}
    )
    database.load_extension(str(next(package.rglob("*.duckdb_extension"))))
    database.execute(f"call {generator}(sf = 0)")
    tables: dict[str, dict[str, str]] = {}
    columns = (
        "select table_name, column_name, data_type from information_schema.columns"
    )
    for table, column, kind in database.execute(
        f"{columns} order by ordinal_position"
    ).fetchall():
        tables.setdefault(table, {})[column] = kind.replace("VARCHAR", "STRING")
    rows = database.execute(
        f"select query from {name}_queries() order by query_nr"
    ).fetchall()
    return Workload(name, tables, [query for (query,) in rows])


# Unlike TPC's, these tables share the names of many columns, so that scopes matter.
TABLES = {
    "people": ["id", "name", "team_id", "pay", "born", "rank_no"],
    "teams": ["team_id", "name", "budget", "site_id"],
    "sites": ["site_id", "name", "region", "rent"],
    "trips": ["id", "site_id", "cost", "nights", "pay"],
    "awards": ["id", "team_id", "amount", "born", "cost"],
}


class Generator:
    """Valid queries of random shapes. Each method gives a text, and perhaps its columns."""

    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.count = 0

    def fresh(self, prefix: str) -> str:
        self.count += 1
        return f"{prefix}{self.count}"

    def source(self, depth: int, known: dict[str, list[str]]) -> tuple[str, list[str]]:
        if depth > 0 and self.random.random() < 0.3:
            text, columns = self.query(depth - 1, known)
            return f"({text})", columns
        name = self.random.choice(sorted(known))
        return name, known[name]

    def query(self, depth: int, known: dict[str, list[str]]) -> tuple[str, list[str]]:
        chance = self.random.random()
        if depth > 0 and chance < 0.3:
            # It sometimes hides a table.
            name = self.random.choice(
                [self.fresh("c"), self.random.choice(sorted(TABLES))]
            )
            definition, columns = self.select(depth - 1, known)
            body, result = self.select(
                depth - 1, {**known, name: columns}, (name, columns)
            )
            return f"with {name} as ({definition}) {body}", result
        if chance > 0.85:
            left, columns = self.select(0, known)
            name, others = self.source(0, known)
            right = ", ".join(self.random.choice(others) for _ in columns)
            operator = self.random.choice(["union all", "union", "except"])
            return f"{left} {operator} select {right} from {name}", columns
        return self.select(depth, known)

    def select(
        self,
        depth: int,
        known: dict[str, list[str]],
        first: tuple[str, list[str]] | None = None,
    ) -> tuple[str, list[str]]:
        pick = self.random.choice
        text, columns = first or self.source(depth, known)
        sources = {self.fresh("t"): columns}
        tables = f"{text} {next(iter(sources))}"

        def column() -> str:
            alias = pick(sorted(sources))
            name = pick(sources[alias])
            is_unique = sum(name in columns for columns in sources.values()) == 1
            return (
                name if is_unique and self.random.random() < 0.8 else f"{alias}.{name}"
            )

        for _ in range(pick([0, 0, 1, 1, 2])):
            text, columns = self.source(depth, known)
            alias, left = self.fresh("t"), pick(sorted(sources))
            shared = sorted(set(columns) & set(sources[left]))
            condition = f"on {left}.{pick(sources[left])} = {alias}.{pick(columns)}"
            is_using = len(sources) == 1 and shared and self.random.random() < 0.4
            condition = f"using ({pick(shared)})" if is_using else condition
            tables += f" {pick(['join', 'left join'])} {text} {alias} {condition}"
            sources[alias] = columns
            if is_using:
                break
        inner, inner_columns = self.source(0, known)
        outer = pick(sorted(sources))
        correlation = f"{pick(inner_columns)} = {outer}.{pick(sources[outer])}"
        condition = pick(
            [
                f"{column()} > 3",
                f"{column()} between {column()} and 90",
                f"exists (select * from {inner} where {correlation})",
                f"{column()} in (select {pick(inner_columns)} from {inner})",
                f"{column()} < (select max({pick(inner_columns)}) from {inner} where {correlation})",
            ]
        )
        rest = f"from {tables} where {condition}"
        # The names of results are often those of columns.
        names = self.random.sample(["pay", "name", "cost", "total", "id", "share"], 3)
        shape = self.random.random()
        if shape < 0.3:
            return f"select {outer}.* {rest}", sources[outer]
        if shape < 0.5:
            key = f"{outer}.{pick(sources[outer])}"
            items = f"{key} as {names[0]}, sum({column()}) as {names[1]}"
            return f"select {items} {rest} group by {key} having count(*) > 1", names[
                :2
            ]
        rank = self.fresh("r")
        window = f"rank() over (partition by {column()} order by {column()}) as {rank}"
        choice = f"case when {column()} = 1 then {column()} end as {self.fresh('e')}"
        items = f"{window}, {choice}, {column()} as {names[0]}"
        return f"select {items} {rest}", [rank, f"e{self.count}", names[0]]


def generated(count: int) -> Workload:
    tables = {
        name: dict.fromkeys(columns, "BIGINT") for name, columns in TABLES.items()
    }
    return Workload(
        "generated", tables, [Generator(n).query(2, TABLES)[0] for n in range(count)]
    )
