"""The scour's alarms, with the limits of the default train. `tags.py` moves them with the size and the aims."""

from twin.tags import Alarm

GREASY_WOOL = Alarm(
    above=0.6,
    priority="medium",
    deadband=0.03,
    only_while="running",
    cause="Too little free detergent for this lot, or a loaded or cold bowl.",
    consequence="The wool is off-spec, and cannot be washed again.",
    action="Check the dosing pumps, the solids and the temperature of bowl 1. Then raise the doses or slow the feed.",
)
MATTED_WOOL = Alarm(
    above=1.0,
    priority="medium",
    deadband=0.3,
    only_while="running",
    cause="Too much free detergent, above all in bowl 2.",
    consequence="The wool mats and is off-spec.",
    action="Cut the dose to bowl 2, and dump that bowl without a shot.",
)
LOADED_BOWL = Alarm(
    above=38,
    deadband=3,
    delay_s=120,
    cause="A greasier or dirtier lot than the draw is set for, a stopped centrifuge, or sludge washing back.",
    consequence="The bowl removes less and binds more detergent, so residual grease rises.",
    action="Raise the draw from bowl 1, or dump the bowl and add a shot of detergent.",
)
COLD_BOWL = Alarm(
    below=55,
    deadband=2,
    delay_s=300,
    only_while="running",
    cause="The heater has failed, or cannot keep up with a large dump, a high draw or cold make-up water.",
    consequence="Less grease melts off the wool, so residual grease rises.",
    action="Put off dumps and cut the draws. Raise the doses or slow the feed until the bowl is warm.",
)
COLD_WATER = Alarm(
    below=40,
    deadband=2,
    delay_s=180,
    cause="The hot-water tank is short.",
    consequence="The rinse bowls cool, and the heaters of the scouring bowls fall behind.",
    action="Put off dumps, and cut the rinse and the draws until the tank recovers.",
)
OVERFLOW = Alarm(
    above=300,
    deadband=150,
    delay_s=120,
    cause="The draw from bowl 2 returns more to bowl 1 than that bowl loses.",
    consequence="Hot liquor goes to the drain with its detergent and grease, and nothing flows back.",
    action="Lower the draw from bowl 2, or raise that from bowl 1.",
)
CENTRIFUGE_STOPPED = Alarm(
    below=0.5,
    cause="The centrifuge has tripped.",
    consequence="No grease is recovered, and bowl 1 loads up within the hour.",
    action="Restart it. Until it runs, raise the draw from bowl 1 and dump the bowl when its solids are high.",
)
PUMP_STOPPED = Alarm(
    below=0.5,
    cause="The dosing pump has failed or lost its prime.",
    consequence="The bowl's free detergent runs down. When it is gone, the wool leaves greasy.",
    action="Restart the pumps. Until then, raise the other dose or add a shot.",
)
