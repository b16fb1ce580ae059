"""Units of time, as people spell them."""

SECONDS_IN = {
    word: seconds
    for seconds, spellings in {
        1e-6: "us μs microseconds",
        1e-3: "ms msec millis millisecond milliseconds",
        1.0: "s sec secs sek second seconds seconde secondes sekunden segundos",
        60.0: "min mins mn minute minutes minuten minutos minuti",
        3600.0: "h hr hrs hour hours heure heures std stunde stunden hora horas ore uur",
        86400.0: "d day days j jour jours tag tage dia dias",
        604800.0: "week weeks",
    }.items()
    for word in spellings.split()
}
"""The seconds in a unit, by each of its spellings in lower case."""
