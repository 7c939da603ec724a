<!-- Plans anew each second. A car cannot spin, so it recovers by backing up and by waiting.
     It names no error code, so that it loads from Humble on. -->
<root BTCPP_format="4" main_tree_to_execute="MainTree">
  <BehaviorTree ID="MainTree">
    <RecoveryNode number_of_retries="8" name="DriveOrRecover">
      <PipelineSequence name="Drive">
        <RateController hz="1.0">
          <ComputePathToPose goal="{goal}" path="{path}" planner_id="GridBased"/>
        </RateController>
        <FollowPath path="{path}" controller_id="FollowPath"/>
      </PipelineSequence>
      <ReactiveFallback name="Recover">
        <GoalUpdated/>
        <RoundRobin name="InTurn">
          <BackUp backup_dist="0.6" backup_speed="0.3"/>
          <Sequence name="Clear">
            <ClearEntireCostmap service_name="local_costmap/clear_entirely_local_costmap"/>
            <ClearEntireCostmap service_name="global_costmap/clear_entirely_global_costmap"/>
          </Sequence>
          <Wait wait_duration="3"/>
        </RoundRobin>
      </ReactiveFallback>
    </RecoveryNode>
  </BehaviorTree>
</root>
