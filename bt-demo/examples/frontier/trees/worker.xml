<!-- Workers haul food from the groves to their village. Try amount="20", or foe.distance < 0. -->
<root BTCPP_format="4">
  <BehaviorTree ID="Worker">
    <!-- Looks for a better branch on every tick, and five times a second while a leaf sleeps. -->
    <ReactiveFallback poll_msec="200">
      <Guard name="fallen" if="hp <= 0">
        <Delay delay_msec="10000"><Revive/></Delay>
      </Guard>
      <Guard name="flee" if="foe.distance < 6">
        <Sequence>
          <ForceSuccess>
            <Cooldown msec="4000"><RaiseAlarm/></Cooldown>
          </ForceSuccess>
          <PickEscape/>
          <MoveTo goal="{goal}" speed="9"/>
        </Sequence>
      </Guard>
      <Guard name="haul" if="load > 0">
        <Haul goal="{home}" speed="4"/>
      </Guard>
      <StatefulRandomSelector>
        <Sequence name="harvest" _priority="3">
          <PickGrove/>
          <MoveTo goal="{goal}" speed="6"/>
          <Gather msec="2500" amount="3"/>
        </Sequence>
        <Sleep name="rest" msec="3000" _priority="1"/>
      </StatefulRandomSelector>
    </ReactiveFallback>
  </BehaviorTree>
</root>
