"""MR and local zero-forcing in the downlink. Run it in this folder; any arguments are overrides."""

import sys

import cfpipe

study = cfpipe.sweep("study=precoders", *sys.argv[1:])
figure = cfpipe.plot(study, curves="receiver", panels="ap_power")
figure.savefig("precoders.pdf")
figure.savefig("precoders.png")
