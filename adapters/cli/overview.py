"""What `twin --help` and the command reference say of each command, grouped by what a person wants to do."""

GROUPS = {
    "Get started": {
        "up": "Start a live twin, and open its console.",
        "init": "Write a scenario, a controller and a drill to edit.",
        "list": "List scenarios, controllers, tags and more.",
        "check": "Check a scenario or a drill without running it.",
    },
    "Simulate and design": {
        "run": "Run a scenario as fast as possible.",
        "design": "Size equipment, and find its best steady state.",
    },
    "Develop a controller": {
        "trial": "Find out which controller is better.",
        "tune": "Search for a controller's best settings.",
        "linearise": "Make a linear model of a unit.",
        "controller": "Run a controller as its own process.",
    },
    "Connect your plant": {
        "inspect": "See what a logger file or a server holds.",
        "calibrate": "Fit the model to logged data.",
        "serve": "Keep twins running, at one address for everyone.",
        "users": "Give people their own sign-in.",
        "grafana": "Make Grafana dashboards.",
        "doctor": "Find the broken link when no data arrives.",
    },
    "Look back at a run": {
        "report": "Write a shift report.",
        "export": "Write a run as CSV, or send it to InfluxDB.",
        "replay": "Play a recorded run again.",
    },
    "Train operators": {
        "train": "Run a drill, and score the attempt.",
        "attempts": "Show the trainees' scores and progress.",
        "make-drill": "Make a drill from a moment of a recorded run.",
    },
}
