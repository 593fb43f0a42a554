<!-- Guards keep watch and rally to alarms. Try damage="1", or within="300" on HeedAlarm. -->
<root BTCPP_format="4">
  <BehaviorTree ID="Guard">
    <ReactiveFallback poll_msec="200">
      <Guard name="fallen" if="hp <= 0">
        <Delay delay_msec="12000"><Revive/></Delay>
      </Guard>
      <Guard name="recover" if="hp < 30">
        <Sequence>
          <MoveTo goal="{home}" speed="8"/>
          <Sleep msec="3000" _onSuccess="hp = 100"/>
        </Sequence>
      </Guard>
      <Guard name="fight" if="foe.distance < 8">
        <Sequence>
          <MoveTo goal="{foe.at}" speed="9" within="2"/>
          <Strike damage="25"/>
          <Sleep msec="700"/>
        </Sequence>
      </Guard>
      <Guard name="rally" if="alerted">
        <Timeout msec="10000" _post="alerted = false">
          <MoveTo goal="{goal}" speed="11"/>
        </Timeout>
      </Guard>
      <OnSignal pattern="alarm">
        <HeedAlarm within="65" _onSuccess="alerted = true"/>
      </OnSignal>
      <Sequence name="patrol">
        <PickPost/>
        <MoveTo goal="{goal}" speed="5"/>
        <Sleep msec="4000"/>
      </Sequence>
    </ReactiveFallback>
  </BehaviorTree>
</root>
