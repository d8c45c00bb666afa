"""Pilot rules against the number of pilots. Run it in this folder; any arguments are overrides."""

import sys

import cfpipe

study = cfpipe.sweep("study=pilot_rules", *sys.argv[1:])
figure = cfpipe.plot(study, y="se_p5", x="scenario.tau_p", labels={"far_apart": "Far apart (own step)"})
figure.savefig("pilot_rules.pdf")
figure.savefig("pilot_rules.png")
