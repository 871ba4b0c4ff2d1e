"""What a plant does next. The diagram follows this rule, and so must a simulator.

A member has a state, and a clock for each activity that it has begun. The working members of a unit stand in a
*line*, and the first `running` of them run. The members in a crew's states stand in its *queue*.

A transition *goes on* where its `when` is true and its `while` holds. `running` and `standby` do not hold while the
plant is stopped, unless `failures_while_failed`. A clock goes on while a transition after it does; a halted one keeps
its age. When it ends, the probabilities of those transitions that go on choose among them. Clocks that are due together
end one by one, each in a move of its own: by part, then by transition, and arrivals last.

A move is a transition with a rate, the end of a member's clock, or a crew's arrival. Its steps are:

1. Followers. For each tag of the transition in turn, each other member that has not yet been moved draws among its
   transitions `at` that tag which go on, or stays. All of this is judged before the move. Followers set off nothing.
2. The mover and its followers change state: by part, then by transition, then as they stood in line or queue. One
   that stops working leaves the line, and one that begins to work joins its end. One whose crew changes leaves the
   old queue, and joins the end of the new. Otherwise it keeps its places, and its crew. The clock that ended is
   dropped, and so is each clock that no transition from the new state is after. `running` is clipped to those that work.
3. Crews, in file order, each seeing the counts as they then stand. One with an `arrival` is away while its queue is
   empty, and else travels until that clock ends. One that is away, travels, or whose `when` is false serves nobody.
   Otherwise those served keep their crew, and free crew members take the highest priority, then the first in the
   queue. With `preempt`, the crew serves the first `count` by priority, then being served already, then the queue.
   A member that was served before the move and is not now drops the clocks of its new state's `served` transitions,
   unless the plant `resumes`.
4. `running` is evaluated unit by unit in file order, rounded down and clipped, over and over until nothing changes.
5. The status. Where `works` is true it is up or, where `full` is false, reduced. Otherwise it is down where `down` is
   true, and else failed. The default `down` needs a member that is down, and `works` to be false still with every
   failed member put in its first state and step 4 taken again; the crews' counts stay as they are for that.

At time 0 every member is in its first state and `running` is 0. Steps 3 to 5 then give the first state.
"""
