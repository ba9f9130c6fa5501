"""From levels to maps, draws, gradients and means. One level is a water column of one."""
