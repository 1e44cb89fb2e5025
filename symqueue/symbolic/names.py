"""The symbols that stand for the measures."""

MEASURE_SYMBOLS = {
    "L": "L",
    "Lq": "L_q",
    "W": "W",
    "Wq": "W_q",
    "throughput": "lam_eff",
    "utilization": "U",
    "loss_probability": "P_loss",
    "wait_probability": "P_wait",
    "abandon_probability": "P_ab",
}
