"""`calservice bench`."""

from typing import Annotated

import typer

from calservice.budget.capability import QUANTITIES, Capability
from calservice.cli.access import lab_and_actor, reading
from calservice.cli.common import As, Json, new_app, option, pairs
from calservice.cli.output import heading, print_json, say, table
from calservice.codec import to_plain
from calservice.errors import Refusal
from calservice.lab import benches
from calservice.procedures.bench import SETTINGS, Bench
from calservice.units import DECIBEL, FREQUENCIES, RATIO, Quantity
from calservice.words import parse_choice

app = new_app("Benches and their limits.")
Code = Annotated[str, typer.Argument(metavar="BENCH")]


@app.command("list")
def list_benches(context: typer.Context, json: Json = False) -> None:
    """Show each bench with its settings."""
    with reading(context) as reader:
        found = benches.all_benches(reader)
    if json:
        return print_json({"benches": [to_plain(each) for each in found]})
    for bench in found:
        _show(bench)
    return None


@app.command()
def add(
    context: typer.Context,
    code: Code,
    band: Annotated[str, typer.Option(help="Such as WR12, or a size like 3.8mmx1.9mm.")],
    login: As = None,
) -> None:
    """Add a bench."""
    lab, actor = lab_and_actor(context, login)
    bench = benches.add_bench(lab, code, band, by=actor)
    say(f"Added bench {bench.code} for {bench.guide.name}.")


@app.command("set")
def set_bench(
    context: typer.Context,
    code: Code,
    changes: Annotated[list[str], typer.Argument(metavar="NAME=VALUE...", help="`bench list` shows the names.")],
    evidence: Annotated[str, typer.Option(help="How an error limit is known; printed in budgets.")] = "",
    login: As = None,
) -> None:
    """Change a bench's settings. The value 'none' removes one."""
    lab, actor = lab_and_actor(context, login)
    _show(benches.set_bench(lab, code, pairs(changes), evidence, by=actor))


@app.command()
def scope(
    context: typer.Context,
    code: Code,
    quantity: Annotated[str, typer.Argument(metavar="QUANTITY", help="gamma or attenuation; 'none' removes all.")],
    least: Annotated[str, typer.Option(help="The least expanded uncertainty.")] = "0",
    relative: Annotated[str, typer.Option(help="A share of the value that adds to it, such as 0.5%.")] = "0",
    low: Annotated[str, typer.Option("--min", help="Only for values from this.")] = "0",
    high: Annotated[str | None, typer.Option("--max", help="Only for values up to this.")] = None,
    start: Annotated[str | None, typer.Option("--from", help="Only from this frequency.")] = None,
    stop: Annotated[str | None, typer.Option("--to", help="Only up to this frequency.")] = None,
    login: As = None,
) -> None:
    """Add a best capability to a bench's scope. No certificate claims less."""
    lab, actor = lab_and_actor(context, login)
    quantity, line = parse_choice(quantity, [*QUANTITIES, "none"]), None
    if quantity != "none":
        values = Quantity(RATIO, 0, 1) if quantity == "gamma" else Quantity(DECIBEL, 0, 200)
        line = Capability(
            quantity,
            option("least", values.parse, least),
            option("relative", Quantity(RATIO, 0, 0.2).parse, relative),
            option("from", FREQUENCIES.parse, start) if start else 0.0,
            option("to", FREQUENCIES.parse, stop) if stop else None,
            option("min", values.parse, low),
            option("max", values.parse, high) if high else None,
        )
        if not (line.absolute or line.relative):
            raise Refusal("give the capability with --least, --relative or both.")
    say("\n".join(map(str, benches.add_capability(lab, code, line, by=actor).scope)) or "The bench has no scope now.")


def _show(bench: Bench) -> None:
    heading(f"Bench {bench.code}, {bench.guide.name}, version {bench.version}")
    rows = []
    for name, setting in SETTINGS.items():
        value = bench.settings.get(name, setting.default)
        shown = "not stated" if value is None else setting.quantity.show(value)
        rows.append((name, shown, setting.meaning, bench.evidence.get(name, "")))
    rows += [(name, value, "", "") for name, value in bench.instruments.items()]
    rows += [("scope", "", str(each), "") for each in bench.scope]
    table(["Setting", "Value", "Meaning", "Evidence"], rows)
