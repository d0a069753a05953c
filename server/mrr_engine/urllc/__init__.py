"""URLLC: places urgent packets in mini-slots, and punctures the finished plan for them.

A *resource unit*, or just a unit, is one RB for one mini-slot. To *puncture* a grant is to take
units from it for a URLLC packet, which TS 38.213 section 11.2 calls pre-emption. The packet or the
transport block that loses them is a *victim*.

First the packets are placed:

1. `demands` works out what each packet needs of this slot and the next.
2. `costs` gives each unit of the `grid` a cost, so that idle units are taken first.
3. `greedy` takes the packets in deadline order, and `selection` finds the cheapest units for each.
4. If a packet is left out, `negotiation` lets the packets take units from one another.
5. If the request asks for it, `least_damage` improves on the result with the paper's exact
   program, for which `victims` says what each puncture would cost.

Then `punctures` cuts those units out of the grants, and the victims recover what they can:

- In whole slots a transport block takes idle RBs (`growth`), and its packets move on into its
  padding (`repacking`).
- Otherwise a victim sends what it lost on RBs that fall idle later in the slot (`make_up`).

`losses` records what could not be recovered.
"""
