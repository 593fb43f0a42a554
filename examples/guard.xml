<root BTCPP_format="4" main_tree_to_execute="Guard duty">
  <BehaviorTree ID="Guard duty">
    <!-- Looked at from the top on every tick, so an earlier branch interrupts a later one. -->
    <ReactiveFallback name="decide">
      <Sequence name="recover">
        <Condition ID="IsHurt"/>
        <MoveTo name="back to the barracks" goal="0"/>
        <Sleep name="rest" msec="1500"/>
        <Heal/>
      </Sequence>
      <ReactiveSequence name="fight">
        <Condition ID="SeesRaider"/>
        <ForceSuccess>
          <Cooldown msec="20000">
            <Shout/>
          </Cooldown>
        </ForceSuccess>
        <ReactiveFallback name="engage">
          <ReactiveSequence name="melee">
            <Condition ID="InReach"/>
            <Delay name="wind up" delay_msec="500">
              <Strike/>
            </Delay>
          </ReactiveSequence>
          <Timeout name="give up" msec="4000">
            <Chase/>
          </Timeout>
        </ReactiveFallback>
      </ReactiveSequence>
      <Sequence name="patrol">
        <SubTree ID="Watch" name="the well" post="3"/>
        <SubTree ID="Watch" name="the gate" post="10"/>
      </Sequence>
    </ReactiveFallback>
  </BehaviorTree>

  <BehaviorTree ID="Watch">
    <Sequence>
      <MoveTo goal="{post}"/>
      <Sleep name="look around" msec="1000"/>
    </Sequence>
  </BehaviorTree>
</root>
