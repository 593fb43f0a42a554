<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="Main">
<BehaviorTree ID="Main"><ReactiveFallback name="a &amp; b">
<Guard if="hp &lt; 25"><Timeout msec="{patience}"><Flee to="{home}"/></Timeout></Guard>
<Switch2 variable="{mood}" case_1="calm" case_2="2"><Condition ID="Is safe"/><Sleep msec="400"/><SubTree ID="Go" laps="2" _autoremap="true"/></Switch2>
</ReactiveFallback></BehaviorTree>
<BehaviorTree ID="Go"><Repeat num_cycles="{laps}"><Walk _skipIf="hp == 0" _post="@steps := 1"/></Repeat></BehaviorTree>
<TreeNodesModel><Action ID="Walk"><input_port name="speed" type="double" default="1">How fast</input_port></Action><SubTree ID="Go"><input_port name="laps" default="1"/></SubTree></TreeNodesModel>
</root>
