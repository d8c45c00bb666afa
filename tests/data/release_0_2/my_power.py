import cfpipe


def balance(drop, allocation, passes=3):
    """Give the weak users more of each AP's power, and record the least SE of each pass."""
    merit, least = allocation.serves * drop.gain**0.5, []
    for _ in range(passes):
        allocation = allocation.replace(ap_power=merit / merit.sum(axis=1, keepdims=True).clip(1e-30))
        se = cfpipe.spectral_efficiency(drop, allocation, "mr", link="downlink")
        least.append(se.min())
        merit = merit / se
    return allocation.replace(metrics={"least": least, "passes": passes})
