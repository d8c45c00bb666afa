"""SE against the converters' bits. Run it in this folder; any arguments are overrides."""

import sys

import cfpipe

study = cfpipe.sweep("study=converters", *sys.argv[1:])
figure = cfpipe.plot(study, y="se_mean", x="receiver.adc_bits", curves="receiver")
figure.savefig("converters.pdf")
figure.savefig("converters.png")
