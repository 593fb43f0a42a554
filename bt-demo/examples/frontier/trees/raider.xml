<!-- Raiders come in waves to rob a village. Try speed="20", or a priority of 0 for the fight. -->
<root BTCPP_format="4">
  <BehaviorTree ID="Raider">
    <Fallback>
      <If name="raid" if="hp > 0">
        <ReactiveFallback order="priority">
          <Guard name="escape" if="load > 0" _priority="100">
            <Haul goal="{home}" speed="7" _onSuccess="hp = 0"/>
          </Guard>
          <!-- The bolder the raider and the nearer the foe, the more a fight outranks plunder. -->
          <Sequence name="fight" _priority="8 * courage - foe.distance">
            <MoveTo goal="{foe.at}" speed="8" within="2"/>
            <ForceSuccess>
              <Cooldown msec="800"><Strike damage="20"/></Cooldown>
            </ForceSuccess>
          </Sequence>
          <Sequence name="plunder" _priority="1">
            <MoveTo goal="{goal}" speed="7"/>
            <Gather msec="1000" amount="3"/>
          </Sequence>
        </ReactiveFallback>
      </If>
      <!-- Without hit points a raider is off the map, and sleeps until the horn sounds. -->
      <Sequence name="lie low">
        <WaitForSignal pattern="horn"/>
        <JoinWave/>
      </Sequence>
    </Fallback>
  </BehaviorTree>
</root>
