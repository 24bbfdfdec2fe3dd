"""All that touches the outside: command line, bus, run record, InfluxDB, console and reports."""
