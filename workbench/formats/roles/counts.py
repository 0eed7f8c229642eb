from ceem_mc.formats.roles.alignment import counts_up as counts_up
