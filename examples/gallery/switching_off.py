"""Total power and outage against the active APs. Run it in this folder; any arguments are overrides."""

import sys

import cfpipe

study = cfpipe.sweep("study=switching_off", *sys.argv[1:])
figure = cfpipe.plot(
    study,
    y=["power_w", "se_below_1.2"],
    x="association.active",
    ylabel=["Total power (W)", "Share of users in outage"],
)
figure.savefig("switching_off.pdf")
figure.savefig("switching_off.png")
