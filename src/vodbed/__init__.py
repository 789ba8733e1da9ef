"""vodbed: model, simulate and measure what video delivery costs on the backbone."""
